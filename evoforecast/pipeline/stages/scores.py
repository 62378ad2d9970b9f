"""Scoring the test span: the leaderboard, the backtest and the scores by step."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast.evaluation.metrics import Reference, mean_present, pinball, row_means, score
from evoforecast.evaluation.quantiles.columns import EDGES, coverage, forecast_columns
from evoforecast.evaluation.quantiles.levels import levels_in
from evoforecast.evaluation.significance import over_series
from evoforecast.evaluation.validation import Validation
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.stages.backtest import Contender
from evoforecast.pipeline.stages.calibrate import Calibrated
from evoforecast.presets.recipe import Metric
from evoforecast.runs.folder import VALIDATION
from evoforecast.series.local_clock import Coverage
from evoforecast.storage import write_csv

MOST_QUANTILES_WRITTEN = 2_000_000
"""Beyond this many numbers, `backtest.csv` has the quantiles of the champion alone."""
MOST_POOLED_ROWS = 1_500_000
"""Beyond this many rows, a pooled run's has the champion alone."""


class Assessment(NamedTuple):
    """A contender's rows of the three tables, and its losses as origins x steps, each series on its own scale."""

    leaderboard: pd.DataFrame
    steps: pd.DataFrame
    backtest: pd.DataFrame | None
    absolute_losses: np.ndarray
    pinball_losses: np.ndarray


@dataclass(frozen=True)
class Scores:
    """The test forecasts, in the data's units and on its own steps. Arrays are series x origins x steps."""

    plan: Plan
    validation: Validation
    contenders: dict[str, Contender]
    calibrated: dict[str, Calibrated]
    champion: str

    def _coverage_of(self, origins: np.ndarray) -> Coverage:
        plan = self.plan
        return Coverage.of(plan.loaded.series, plan.series, origins, plan.split.horizon, plan.split.gap)

    @cached_property
    def coverage(self) -> Coverage:
        """The steps that the forecasts stand for."""
        return self._coverage_of(self.plan.split.test_origins)

    @cached_property
    def actual(self) -> np.ndarray:
        """The original values. In a panel, a series is not scored before its warm-up."""
        actual = self.coverage.actuals(self.plan.loaded.series)
        has_begun = self.plan.split.test_origins >= self.plan.series.first_origins[:, None]
        return np.where(has_begun[..., None], actual, np.nan)

    @cached_property
    def _rows(self) -> np.ndarray:
        return np.arange(self.plan.series.count)

    @cached_property
    def _units(self) -> np.ndarray:
        return np.diff(self.plan.series.in_units(np.tile([0.0, 1.0], (len(self._rows), 1)), self._rows))[:, 0]

    def _in_units(self, values: np.ndarray, coverage: Coverage) -> np.ndarray:
        by_series = values.reshape(len(self._rows), -1, values.shape[-1])
        return coverage.take(self.plan.bounds.clip(self.plan.series.in_units(by_series, self._rows), self._rows))

    @cached_property
    def _references(self) -> list[Reference]:
        series, stop = self.plan.loaded.series, int(self.coverage.origins[0]) + 1
        return [Reference.of(values[:stop], series.season) for values in series.table]

    def _measures(
        self, columns: dict[str, np.ndarray], part: tuple[slice | int, ...], reference: Reference
    ) -> dict[str, float]:
        actual, own = self.actual[part], {key: columns[key][part] for key in ("forecast", "pinball", *EDGES)}
        return (
            score(actual, own["forecast"], reference)
            | coverage(actual, own)
            | {"pinball": mean_present(own["pinball"])}
        )

    def _validation_scores(self, name: str) -> dict[str, np.ndarray]:
        def by_series(losses: np.ndarray) -> np.ndarray:
            return row_means(losses.reshape(len(self._rows), -1))

        errors, metric = self.contenders[name].validation.point - self.validation.actual, self.plan.experiment.metric
        found = {"validation_mae": by_series(np.abs(errors)) * self._units}
        if metric in (Metric.MSE, Metric.PINBALL):
            units = self._units ** (2 if metric == Metric.MSE else 1)
            found[f"validation_{metric}"] = by_series(self.calibrated[name].validation_losses) * units
        return found

    def _long_table(
        self, name: str, coverage: Coverage, actual: np.ndarray, columns: dict[str, np.ndarray]
    ) -> pd.DataFrame:
        series, first = self.plan.loaded.series, int(coverage.origins[0])
        shown = np.broadcast_to(coverage.covered & (coverage.positions < len(series)), actual.shape)
        if self.plan.parts:
            shown = shown & np.isfinite(actual).any(axis=-1, keepdims=True)
        rows, origins, steps = np.nonzero(shown)
        times = series.times[first:].astype(str)
        table: dict[str, object] = {"series": np.array(list(self.plan.parts))[rows]} if self.plan.parts else {}
        table |= {
            "model": name,
            "origin": times[coverage.origins[origins] - first],
            "time": times[coverage.positions[origins, steps] - first],
            "step": steps + 1,
            "actual": actual[shown],
        }
        return pd.DataFrame(table | {key: values[shown] for key, values in columns.items()})

    def _backtest_rows(self, name: str, columns: dict[str, np.ndarray]) -> pd.DataFrame | None:
        rows = self.actual.size * len(self.contenders)
        if name != self.champion and self.plan.parts and rows > MOST_POOLED_ROWS:
            return None
        if name != self.champion and rows * len(self.plan.experiment.levels) > MOST_QUANTILES_WRITTEN:
            columns = {key: columns[key] for key in ("forecast", *EDGES)}
        return self._long_table(name, self.coverage, self.actual, columns)

    def _assess(self, name: str) -> Assessment:
        made = forecast_columns(
            self.contenders[name].test.point, self.calibrated[name].quantiles, self.plan.experiment.levels
        )
        columns = {key: self._in_units(values, self.coverage) for key, values in made.items()}
        by_level = [pinball(self.actual, columns[key][..., None], [level]) for key, level in levels_in(columns).items()]
        scored = columns | {"pinball": np.mean(by_level, axis=0)}
        board = pd.DataFrame(self._measures(scored, (row,), own) for row, own in enumerate(self._references))
        front = {"model": name, "champion": name == self.champion} | self._validation_scores(name)
        front = ({"series": list(self.plan.parts)} if self.plan.parts else {}) | front
        # Over several series, scaled errors have no one reference.
        reference = Reference(np.nan, np.nan) if self.plan.parts else self._references[0]
        steps = pd.DataFrame(
            {"model": name, "step": step + 1} | self._measures(scored, np.s_[:, :, step], reference)
            for step in range(self.actual.shape[-1])
        )
        absolute, by_quantiles = (
            over_series(losses / self._units[:, None, None], len(self._rows))
            for losses in (np.abs(columns["forecast"] - self.actual), scored["pinball"])
        )
        return Assessment(
            pd.DataFrame(front).join(board), steps, self._backtest_rows(name, columns), absolute, by_quantiles
        )

    @cached_property
    def assessments(self) -> dict[str, Assessment]:
        """Each contender's."""
        return {name: self._assess(name) for name in self.contenders}

    def leaderboard(self, seconds: dict[str, float]) -> pd.DataFrame:
        """One row for each series and contender, in order of the validation loss."""
        boards = [
            own.leaderboard.assign(seconds=round(seconds.get(name, 0.0), 2)) for name, own in self.assessments.items()
        ]
        board = pd.concat(boards)
        return board.sort_values(board.filter(like="validation_").columns[-1], kind="stable").sort_index(kind="stable")

    def validation_table(self) -> pd.DataFrame:
        """The champion's validation forecasts, laid out as the backtest is."""
        covered, point = (
            self._coverage_of(self.plan.split.validation_origins),
            self.contenders[self.champion].validation.point,
        )
        scored = covered.take(self.validation.actual.reshape(len(self._rows), -1, point.shape[-1]))
        actual = np.where(np.isnan(scored), np.nan, covered.actuals(self.plan.loaded.series))
        return self._long_table(self.champion, covered, actual, {"forecast": self._in_units(point, covered)})


def write_scores(context: RunContext, scores: Scores) -> None:
    """Write the three tables and, for reconciliation, the champion's validation forecasts."""
    assessments = scores.assessments.values()
    write_csv(context.folder / "leaderboard.csv", scores.leaderboard(context.seconds))
    write_csv(context.folder / "backtest.csv", pd.concat(own.backtest for own in assessments))
    write_csv(context.folder / "steps.csv", pd.concat(own.steps for own in assessments))
    if any(own.backtest is None for own in assessments):
        context.notes.append("With this many series, backtest.csv has the champion's forecasts alone.")
    if context.plan.hierarchy:
        write_csv(context.folder / f"{VALIDATION}.csv", scores.validation_table())
