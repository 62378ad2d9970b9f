"""Every model and committee as an ensemble with its validation forecasts, and the champion among them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evoforecast._utils.caching import PickledWithoutCaches
from evoforecast.data.series import Forecast
from evoforecast.data.series.forecast import LEVELS, interpolate
from evoforecast.ensemble.committees import Combiner, CommitteeKind, Correction, Mixture, mean_of, members_of
from evoforecast.ensemble.ensemble import Ensemble
from evoforecast.ensemble.quantiles.calibration import Calibration, ForecastBatch
from evoforecast.models.metrics import losses, mean_present, pinball, row_means
from evoforecast.models.presets.recipe import Complexity, Metric
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.planning.rivals import rival_forecasts
from evoforecast.selection.significance import loss_series, over_series
from evoforecast.selection.span import Span
from evoforecast.selection.tuning.champion import choose_champion
from evoforecast.selection.tuning.combine import form_committees
from evoforecast.selection.tuning.context import Context, model_of
from evoforecast.selection.tuning.finalists import Selection
from evoforecast.selection.validation import Validation


@dataclass(frozen=True)
class Entry(PickledWithoutCaches):
    """One row of the leaderboard.

    Attributes:
        uncalibrated: Its ensemble, before the calibration is fitted.
        batch: Its validation forecasts, with an adaptive committee's correction.
        complexity: Its rank when the champion is chosen.
        mixed: The validation forecasts of the members that an adaptive committee mixes in.
    """

    plan: Plan
    validation: Validation
    uncalibrated: Ensemble
    batch: ForecastBatch
    complexity: Complexity
    mixed: dict[str, Forecast]

    @property
    def is_committee(self) -> bool:
        """Whether it is a committee, and not a model."""
        return self.complexity >= Complexity.COMMITTEE

    @property
    def ensemble(self) -> Ensemble:
        """The ensemble as it stands at the end of the validation span."""
        return self._calibrated[0]

    @property
    def point(self) -> np.ndarray:
        """Its point forecasts on the validation span."""
        return self._calibrated[1] if self.mixed else self.batch.forecast.point

    @cached_property
    def losses(self) -> np.ndarray:
        """The loss that the run minimises, as validation windows x steps."""
        if self.plan.experiment.metric == Metric.PINBALL:
            return np.asarray(self._calibrated[2])
        if own := self.validation.own:
            actual, point = map(self.validation.in_units, (self.validation.actual, self.point))
            by_window = np.array([[own(*pair)] for pair in zip(actual, point, strict=True)])
            return np.where(np.isnan(actual), np.nan, by_window)
        return losses(self.plan.experiment.metric or Metric.MAE, self.validation.actual, self.point)

    @cached_property
    def _calibrated(self) -> tuple[Ensemble, np.ndarray, np.ndarray | None]:
        """Made on demand, since only the champion needs it unless there is a backtest."""
        plan, validation = self.plan, self.validation
        fitted = Calibration.fit(
            self.batch, plan.split.stride, plan.task.seed, self.uncalibrated.correction is not None
        )
        (point, quantiles, _), ensemble = replace(self.uncalibrated, calibration=fitted).calibrate(
            self.batch, self.mixed
        )
        ensemble = replace(ensemble, mixture=ensemble.mixture and ensemble.mixture.pooled())
        if quantiles is None or plan.experiment.metric != Metric.PINBALL:
            return ensemble, point, None
        at_levels = interpolate(quantiles, LEVELS, validation.levels)
        bounded = validation.bounds.clip(at_levels, validation.windows.series_rows)
        return ensemble, point, pinball(validation.actual, bounded, validation.levels)

    def scores(self) -> dict[str, np.ndarray]:
        """Return each series' validation scores in the data's units, by column name."""
        metric, units = self.plan.experiment.metric, self.plan.series.units

        def by_series(values: np.ndarray) -> np.ndarray:
            return row_means(values.reshape(len(units), -1))

        found = {"validation_mae": by_series(np.abs(self.point - self.validation.actual)) * units}
        if metric in (Metric.MSE, Metric.PINBALL):
            found[f"validation_{metric}"] = by_series(self.losses) * units ** (2 if metric == Metric.MSE else 1)
        if own := self.validation.own:
            pairs = (
                self.validation.in_units(one).reshape(len(units), -1) for one in (self.validation.actual, self.point)
            )
            found[f"validation_{own.name}"] = np.array(list(map(own, *pairs)))
        return found

    def forecast_table(self) -> pd.DataFrame:
        """Return its validation forecasts, laid out as a backtest is."""
        span = Span(self.plan.history, self.plan.task, self.plan.split.validation_origins)
        scored = span.coverage.take(span.by_series(self.validation.actual))
        actual = np.where(np.isnan(scored), np.nan, span.actual)
        return span.table(self.uncalibrated.name, actual, {"forecast": span.in_units(self.point)})


def _rival_scores(plan: Plan) -> dict[str, dict[str, np.ndarray]]:
    span = Span(plan.history, plan.task, plan.split.validation_origins)
    is_known = span.origins[:, None] + plan.task.gap + 1 + span.coverage.columns < plan.split.known_before_test
    scores = {}
    for name, forecasts in rival_forecasts(plan.loaded, span).items():
        errors = np.where(is_known, forecasts - span.actual, np.nan).reshape(len(forecasts), -1)
        scores[name] = {"validation_mae": row_means(np.abs(errors))}
        if plan.experiment.metric == Metric.MSE:
            scores[name]["validation_mse"] = row_means(errors**2)
    return scores


@dataclass(frozen=True)
class Leaderboard:
    """The entries by name, and the name of the champion."""

    entries: dict[str, Entry]
    champion: str

    def forecasts_to_reconcile(self) -> pd.DataFrame | None:
        """Return the champion's validation forecasts, if some series are sums."""
        champion = self.entries[self.champion]
        return champion.forecast_table() if champion.plan.dataset.hierarchy else None

    def table(self, seconds: dict[str, float], test_scores: dict[str, pd.DataFrame] | None = None) -> pd.DataFrame:
        """Return one row for each series and entry, in order of the validation loss."""
        boards = []
        for name, entry in self.entries.items():
            series = {"series": entry.plan.names} if entry.plan.is_pooled else {}
            board = pd.DataFrame(series | {"model": name, "champion": name == self.champion} | entry.scores())
            board = board.join(test_scores[name]) if test_scores else board
            boards.append(board.assign(seconds=round(seconds.get(name, 0.0), 2)))
        for name, scores in _rival_scores(self.entries[self.champion].plan).items():
            board = pd.DataFrame(series | {"model": name, "champion": False} | scores)
            boards.append((board.join(test_scores[name]) if test_scores else board).assign(seconds=0.0))
        table = pd.concat(boards)
        ranked = table.sort_values(table.filter(like="validation_").columns[-1], kind="stable")
        return ranked.sort_index(kind="stable").reset_index(drop=True)


def _listed_models(plan: Plan, selection: Selection) -> list[str]:
    """The models on the leaderboard and, of a pool, also its worst member."""
    specs, finalists = plan.models.specs, selection.finalists.values()
    worst = {finalist.model: finalist.title for finalist in finalists if specs[finalist.model].pool}
    listed = [one for one in finalists if one.rank == 1 or one.is_blended or one.title in worst.values()]
    listed.sort(key=lambda finalist: list(specs).index(finalist.model))
    return list(dict.fromkeys(finalist.model if finalist.is_blended else finalist.title for finalist in listed))


def _champion(plan: Plan, entries: dict[str, Entry]) -> str:
    split, loss_by_name, latest, overlap = plan.split, {}, {}, 1
    in_latest_fold = split.validation_origins + split.gap >= split.validation_start - 1
    for name, entry in entries.items():
        by_origin = over_series(entry.losses, plan.series.count)
        loss_by_name[name], overlap = loss_series(by_origin, split.overlap, plan.series.day)
        latest[name] = mean_present(by_origin[in_latest_fold])
    complexity = {name: entry.complexity for name, entry in entries.items()}
    if plan.experiment.own:
        # What committees have shown across tasks, they have shown by other metrics.
        complexity = {name: min(kind, Complexity.FLEXIBLE) for name, kind in complexity.items()}
    return choose_champion(loss_by_name, complexity, overlap, latest if split.earlier_folds else None)


def _mixture(
    plan: Plan, committee: str, members: list[str], forecasts: dict[str, Forecast], validation: Validation
) -> Mixture | None:
    """Of the members that have quantiles of their own, and of the costly models that no committee has."""
    with_quantiles = [name for name in members if forecasts[name].quantiles is not None]
    is_open = plan.models.committees[committee].members is None
    outsiders = [name for name in plan.models.sampled if name in forecasts and is_open]
    return Mixture.start(with_quantiles, outsiders, validation.windows, plan.split.stride)


def build_leaderboard(context: Context, validation: Validation, selection: Selection) -> Leaderboard:
    """Form the committees, and choose the champion on the validation span alone."""
    plan, split = context.plan, context.plan.split
    forecasts, truth = selection.with_blends(validation.windows), plan.history.sound.head(split.known_before_test)

    def entry(name: str, combiner: Combiner, forecast: Forecast, complexity: Complexity) -> Entry:
        names = members_of(combiner)
        ensemble = Ensemble(name, combiner, {key: titles for key, titles in selection.blends.items() if key in names})
        scored = validation
        if not (is_asked := np.isfinite(forecast.point[:, 0])).all():
            scored, forecast = validation.select(is_asked), forecast.select(is_asked)
        batch = ForecastBatch(forecast, scored.windows, truth, validation.bounds)
        if complexity == Complexity.ADAPTIVE_COMMITTEE:
            genes = plan.problem.portfolio_part
            ensemble = replace(ensemble, correction=Correction.start(batch, split.stride, genes.half_life, genes.prior))
            ensemble = replace(ensemble, mixture=_mixture(plan, name, names, forecasts, validation))
        batch, ensemble = ensemble.correct(batch, forecasts)
        ensemble = ensemble.after_refit(split.validation_start - split.gap, split.known_before_test)
        mixed = {key: forecasts[key] for key in ensemble.mixture.members} if ensemble.mixture else {}
        return Entry(plan, scored, ensemble, batch, complexity, mixed)

    entries = {
        name: entry(name, mean_of([name]), forecasts[name], plan.models.specs[model_of(name)].recipe.complexity)
        for name in _listed_models(plan, selection)
    }
    for name, (combiner, forecast) in form_committees(context, validation, selection).items():
        adapts = plan.models.committees[name].kind == CommitteeKind.ADAPTIVE
        entries[name] = entry(
            name, combiner, forecast, Complexity.ADAPTIVE_COMMITTEE if adapts else Complexity.COMMITTEE
        )
    return Leaderboard(
        entries, _champion(plan, {key: one for key, one in entries.items() if key not in plan.models.sampled})
    )
