"""Everything that is decided, and checked, before any training."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evoforecast._utils.caching import PickledWithoutCaches
from evoforecast._utils.errors import InputError
from evoforecast._utils.files import digest
from evoforecast._utils.fingerprint import fingerprint
from evoforecast._utils.limits import Limit
from evoforecast._utils.notes import Note, caution, collecting, say
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import quoted
from evoforecast.data.history import History
from evoforecast.data.preparing.exclusion import FEWEST_VALUES_LEFT
from evoforecast.data.preparing.stuck import Doubt
from evoforecast.data.reading import Loaded
from evoforecast.data.reading.patterns import Wanted
from evoforecast.data.series import Panel, Series
from evoforecast.data.series.hierarchy import Hierarchy
from evoforecast.data.series.local_clock import on_local_clock
from evoforecast.data.series.periods import moment
from evoforecast.ensemble.scenarios.simulation import refuse_too_many_paths
from evoforecast.ensemble.scenarios.whole_periods import PERIOD_NAMES, Period, whole_periods
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.networks import resolve_engine
from evoforecast.models.presets.genomes import read_portfolio
from evoforecast.models.presets.recipe import Metric, Problem
from evoforecast.selection.planning.bounds import bounds_of
from evoforecast.selection.planning.config import Experiment
from evoforecast.selection.planning.dataset import Dataset, pooled, read_dataset
from evoforecast.selection.planning.model_set import ModelSet, build_model_set
from evoforecast.selection.planning.plugins import load_plugins
from evoforecast.selection.planning.refits import automatic_refit_interval
from evoforecast.selection.planning.rivals import check_rivals
from evoforecast.selection.span import Span
from evoforecast.selection.splits import Split, default_stride, first_forecast_after, plan_split, with_folds


@dataclass(frozen=True)
class Plan(PickledWithoutCaches):
    """The tuning of one series, or of one panel, ready to start.

    Attributes:
        experiment: The settings as given.
        dataset: All the experiment's series.
        loaded: This one as it was read, or in a pooled run all of them, with bounds, scales and categories.
        notes: What the run's own notes begin with.
        split: The spans, as positions in `series`.
        task: The horizon, gap, stride, seed and engine.
        problem: What the models' defaults follow from.
        models: The models and committees.
        plugin_texts: The code of the plugins.
    """

    experiment: Experiment
    dataset: Dataset
    loaded: Loaded
    notes: list[Note]
    split: Split
    task: Task
    problem: Problem
    models: ModelSet
    plugin_texts: list[str]

    @property
    def history(self) -> History:
        """The data."""
        return self.loaded.history

    @property
    def refit_every(self) -> int:
        """The origins between the backtest's fits; 0 for one fit."""
        given = self.experiment.refit_every
        return automatic_refit_interval(self.series, self.split) if given == "auto" else given

    @property
    def series(self) -> Series:
        """The original values on the local clock and, in a panel, scaled."""
        return self.history.truth

    @property
    def is_pooled(self) -> bool:
        """Whether its series are a panel."""
        return bool(self.experiment.pooled)

    @property
    def names(self) -> list[str]:
        """The names of its series."""
        return [str(name) for name in self.history.observed]

    @property
    def kept_columns(self) -> list[str]:
        """The covariates that `keep` names."""
        columns = self.series.columns_of(self.series.known | self.series.past)
        wanted = Wanted.of(self.experiment.keep or (), columns, ())
        if wanted.patterns and not wanted.matches(columns):
            raise InputError(f"--keep {wanted.patterns[0]} matches no covariate. Those are {quoted(columns)}.")
        return [*wanted.columns, *wanted.matches(columns)]

    @cached_property
    def identity(self) -> Json:
        """The resolved settings and hashes. Runs of equal identity give equal results, so one may resume the other."""
        series, split = self.series, self.split
        resolved = {
            "known": list(series.known),
            "past": list(series.past),
            "stride": split.stride,
            "engine": self.task.engine,
            "freq": series.freq,
            "season": series.season,
            "validation_start": str(series.times[split.validation_start]),
            "test_start": str(series.times[split.test_start]),
            "models": self.models.names,
            "default_models": not (self.experiment.models or self.experiment.model or self.experiment.committee)
            or None,
            "plugin_hash": digest(self.plugin_texts) if self.plugin_texts else None,
            "portfolio_hash": self.problem.portfolio and digest(self.problem.portfolio_part.model_dump()),
            "model_hash": self.models.fingerprint(),
            "metric_hash": self.experiment.own_metric and fingerprint(self.experiment.own_metric),
            "pretrained_revision": " ".join(weights.revision for weights in self.models.weights) or None,
            "data_hash": self.loaded.series.fingerprint(),
        }
        return self.experiment.identity() | resolved | ({"series_hash": digest(self.names)} if self.is_pooled else {})


def _split(experiment: Experiment, series: Series, has_test_span: bool) -> Split:
    horizon, gap = experiment.horizon, experiment.gap or 0

    def position(setting: str) -> int | None:
        text, times = getattr(experiment, setting), series.times if has_test_span else series.extended(gap + 1).times
        return None if text is None else int(times.searchsorted(moment(text, setting, times)))

    stride = experiment.stride or default_stride(series, horizon, has_test_span)
    test_start = position("test_start")
    if test_start is None and not has_test_span:
        test_start = first_forecast_after(series, horizon, gap)
    split = plan_split(series, horizon, stride, test_start, position("validation_start"), gap, has_test_span)
    # A span that the user has set, or that a published method has, is not added to unasked.
    is_set = experiment.validation_start or any(table.preset for table in experiment.model.values())
    split = with_folds(split, series, experiment.folds or (1 if is_set else None))
    count = horizon * series.count * max(len(split.test_origins), len(split.validation_origins))
    Limit.FORECASTS.check(count)
    Limit.QUANTILES.check(count * len(experiment.quantiles or ()))
    return split


def _note_doubts(history: History, has_test_span: bool) -> None:
    series = history.series
    forecasts = (*series.vintages, *series.rivals, *series.indicators)
    if undated := [name for name in series.known if name not in forecasts]:
        say(
            f"The known covariates {quoted(undated)} have no issue times. If they are observed weather, and not the "
            "forecasts that were at hand, they flatter the backtest. Set issued in their source."
        )
    if (stuck := (history.doubts == Doubt.STUCK).sum(axis=0)).any():
        say(
            f"{stuck.sum():,} values of '{series.name}', the first at {series.times[np.flatnonzero(stuck)[0]]}, repeat "
            "the one before far longer than is usual. Models read them as gaps, and are scored on them as they are. "
            "If they are true, leave 'stuck' out of --repairs."
        )
    if has_test_span:
        history.categories.note_unseen(history.usable.values())


def _check_issue_times(series: Series, origins: np.ndarray, gap: int) -> None:
    for name, vintages in series.vintages.items():
        if np.isnan(vintages.latest(origins + 1 + gap, origins)).all():
            raise InputError(
                f"No value of '{name}' was issued by the origin that needs it. Check issued, its zone and delay."
            )


def _check_delays(series: Series, split: Split) -> None:
    for name, delay in series.delays.items():
        if delay >= split.fold_starts[0] - split.gap:
            raise InputError(
                f"The delay of '{name}' is {delay:,} steps, so none of its values could be learned from. A bare "
                "number counts steps; for a duration, give --delay a unit, as in 90min."
            )


def _check_exclusion(series: Series, split: Split) -> None:
    left = int(np.isfinite(series.table[:, : split.validation_start]).any(axis=0).sum())
    if (
        series.is_excluded[: split.validation_start].any()
        and left < 2 * (split.gap + split.horizon) + FEWEST_VALUES_LEFT
    ):
        raise InputError(f"The excluded periods leave only {left} values to train on. Exclude less, or give more rows.")


def _check_periods(per: Period | None, history: History, task: Task, origins: np.ndarray) -> None:
    if per is None:
        return
    coverage, series = Span(history, task, origins).coverage, history.series
    times = series.extended(int(coverage.positions.max()) + 1 - len(series)).times[coverage.positions[coverage.covered]]
    if whole_periods(times, np.nonzero(coverage.covered)[0], series.freq, per).isna().all():
        raise InputError(
            f"No forecast covers a whole {PERIOD_NAMES[per]} of several steps: the first runs from {times[0]} for "
            f"{task.horizon} steps of {series.freq}. Give a longer --horizon, or move the origins with --test-start, "
            "--gap or --end."
        )


def _scales(series: Series, training_rows: int, known_rows: int) -> dict[str, list[float]]:
    """Each series' scale comes from the training span, unless it has outgrown that before the test span."""
    if not isinstance(series, Panel):
        return {}
    return series.scaled_by_first(training_rows).head(known_rows).rescaled().scales_by_name


def _prepared(experiment: Experiment, history: History, hierarchy: Hierarchy, split: Split) -> History:
    """Learn the categories, bounds and scales, from nothing that lies in the test span."""
    known_rows = split.known_before_test
    history = history.with_categories(on_local_clock(history.series).times[known_rows - 1], afresh=True)
    series, sizes = on_local_clock(history.series), [len(hierarchy.get(str(name), [name])) for name in history.observed]
    scales = _scales(series, split.validation_start - split.gap, known_rows)
    return history.changed(bounds=bounds_of(experiment, series, known_rows, sizes), scales=scales).with_days_off(
        known_rows
    )


def _plan(
    experiment: Experiment, loaded: Loaded, dataset: Dataset, engine: str, plugin_texts: list[str], has_test_span: bool
) -> Plan:
    split = _split(experiment, on_local_clock(loaded.series), has_test_span)
    origins = split.test_origins if has_test_span else split.validation_origins
    task = Task(experiment.horizon, split.stride, experiment.seed, engine, gap=split.gap)
    portfolio = read_portfolio(experiment.portfolio) if experiment.portfolio else None
    with collecting() as notes:
        history = _prepared(experiment, loaded.history, dataset.hierarchy, split)
        _note_doubts(history, has_test_span)
        training = history.truth.head(split.validation_start - split.gap)
        problem = Problem(training, task, experiment.effort, experiment.metric or Metric.MAE, portfolio)
        if portfolio and problem.kind not in portfolio.kinds:
            say(f"The portfolio has no genomes for {problem.kind} data, so the shipped ones are used.")
        models = build_model_set(experiment, problem)
        if has_test_span and split.end - split.test_start < split.horizon:
            caution(
                "The history is too short to test a whole horizon, so the backtest scores "
                f"{split.end - split.test_start} of its {split.horizon} steps. The later ones could not be validated."
            )
    loaded = replace(loaded, history=history)
    _check_issue_times(history.truth, origins, split.gap)
    check_rivals(loaded, models.names, history, split, has_test_span)
    _check_exclusion(history.truth, split)
    _check_delays(history.truth, split)
    refuse_too_many_paths(experiment.paths, split.horizon * training.count)
    _check_periods(experiment.per, history, task, origins)
    plan = Plan(experiment, dataset, loaded, notes, split, task, problem, models, plugin_texts)
    plan.kept_columns  # noqa: B018  (checks the names)
    return plan


def _on_common_origins(experiment: Experiment, dataset: Dataset, has_test_span: bool) -> Experiment:
    """Forecasts can be reconciled only if all series are forecast from the same origins."""
    series = on_local_clock(dataset.loaded[-1].series)
    split = _split(experiment, series, has_test_span)
    test_start = series.extended(split.gap + 1).times[split.test_start]
    return experiment.model_copy(update={"stride": split.stride, "test_start": str(test_start)})


def plan_all(experiment: Experiment, frame: pd.DataFrame | None = None, has_test_span: bool = True) -> list[Plan]:
    """Return one plan for each series, or one for all if they are pooled. All are checked before any is trained.

    Without a test span, tuning sees all the data, as if the test span began where it ends.
    """
    plugin_texts = load_plugins(experiment.plugins)
    with collecting() as notes:
        engine = resolve_engine(experiment.engine)
    dataset = read_dataset(experiment, frame)
    if dataset.hierarchy and not experiment.pooled:
        experiment = _on_common_origins(experiment, dataset, has_test_span)
    Limit.SEPARATE_SERIES.check(0 if experiment.pooled else len(dataset.loaded))
    plans = []
    for loaded in [pooled(dataset)] if experiment.pooled else dataset.loaded:
        try:
            noted = replace(loaded, notes=loaded.notes + notes)
            plans.append(_plan(experiment, noted, dataset, engine, plugin_texts, has_test_span))
        except InputError as error:
            raise InputError(f"Series '{loaded.group}': {error}" if loaded.group else str(error)) from None
    return plans
