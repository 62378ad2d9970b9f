"""Everything that is decided, and checked, before any training."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from evoforecast.errors import InputError
from evoforecast.evaluation.splits import Split, default_stride, plan_split, with_folds
from evoforecast.models.contract.forecaster import Task
from evoforecast.networks import resolve_engine
from evoforecast.pipeline.bounds import bounds_of
from evoforecast.pipeline.config import Experiment
from evoforecast.pipeline.lineup import Lineup, build_lineup
from evoforecast.pipeline.plugins import load_plugins
from evoforecast.pipeline.several import Several, pooled, read_several
from evoforecast.presets.recipe import Metric, Problem
from evoforecast.reading import Loaded
from evoforecast.reading.timing import moment
from evoforecast.series import Bounds, Panel, Series
from evoforecast.series.hierarchy import Hierarchy
from evoforecast.series.local_clock import on_local_clock
from evoforecast.settings import Json
from evoforecast.storage import digest

MOST_FORECASTS = 20_000_000
MOST_QUANTILES = 100_000_000


@dataclass(frozen=True)
class Plan:
    """One run, ready to start.

    Attributes:
        experiment: The settings as given.
        loaded: The series as it was read; in a pooled run, the panel.
        series: The same on the local clock, which is what models see and `split` counts in. A panel is scaled.
        notes: What was assumed in reading and planning.
        cautions: What the run's own notes begin with.
        split: The spans.
        task: The horizon, gap, stride, seed and engine.
        bounds: Of the target, in the data's units.
        lineup: The models and committees.
        identity: Runs of equal identity give equal results, so one may resume the other.
        hierarchy: The sums among the experiment's series.
        parts: In a pooled run, each series as it was read.
        skipped: In a pooled run, why each series that is left out is.
    """

    experiment: Experiment
    loaded: Loaded
    series: Series
    notes: list[str]
    cautions: list[str]
    split: Split
    task: Task
    bounds: Bounds
    lineup: Lineup
    identity: Json
    hierarchy: Hierarchy = field(default_factory=dict)
    parts: dict[str, Loaded] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def scaled_bounds(self) -> Bounds:
        """`bounds` on the scale of `series`."""
        return self.bounds.on_scale_of(self.series)

    @property
    def bounds_by_series(self) -> dict[str, list[float]]:
        """Each series' lowest and highest value, by name."""
        return dict(zip(self.parts or [str(self.loaded.name)], np.column_stack(self.bounds).tolist(), strict=True))


def _split(experiment: Experiment, series: Series) -> Split:
    def position(setting: str) -> int | None:
        text = getattr(experiment, setting)
        return None if text is None else int(series.times.searchsorted(moment(text, setting, series.times)))

    horizon = experiment.horizon
    stride = experiment.stride or default_stride(series, horizon)
    split = plan_split(
        series, horizon, stride, position("test_start"), position("validation_start"), experiment.gap or 0
    )
    # A span that the user has set, or that a published method has, is not added to unasked.
    is_set = experiment.validation_start or any(table.preset for table in experiment.model.values())
    split = with_folds(split, series, experiment.folds or (1 if is_set else None))
    count = horizon * series.count * max(len(split.test_origins), len(split.validation_origins))
    if count > MOST_FORECASTS:
        raise InputError(f"Each model would make {count:,} forecasts; the limit is {MOST_FORECASTS:,}. Raise --stride.")
    if experiment.quantiles and count * len(experiment.quantiles) > MOST_QUANTILES:
        raise InputError(f"{count:,} forecasts are too many for so many quantiles. Raise --stride, or ask for fewer.")
    return split


def _observed_weather(series: Series) -> list[str]:
    if not (undated := [name for name in series.known if name not in series.vintages]):
        return []
    return [
        f"The known covariates {undated} have no issue times. If they are observed weather, and not the forecasts "
        "that were at hand, they flatter the backtest. Set issued in their source."
    ]


def _plan(experiment: Experiment, loaded: Loaded, several: Several, engine: str, plugin_texts: list[str]) -> Plan:
    series = on_local_clock(loaded.series)
    split, cautions = _split(experiment, series), _observed_weather(series)
    for name, own in series.vintages.items():
        if np.isnan(own.latest(split.test_origins + 1 + split.gap, split.test_origins)).all():
            raise InputError(
                f"No value of '{name}' was issued by the origin that needs it. Check issued, its zone and delay."
            )
    names = series.names if isinstance(series, Panel) else [loaded.name]
    sizes = [len(several.hierarchy.get(str(name), [name])) for name in names]
    bounds = bounds_of(experiment, series, split.known_before_test, sizes, cautions)
    if isinstance(series, Panel):
        series = series.scaled_by_first(split.validation_start - split.gap)
    task = Task(experiment.horizon, split.stride, experiment.seed, engine, gap=split.gap)
    training = series.head(split.validation_start - split.gap)
    lineup = build_lineup(experiment, Problem(training, task, experiment.effort, experiment.metric or Metric.MAE))
    identity = experiment.identity() | {
        "known": list(series.known),
        "past": list(series.past),
        "stride": split.stride,
        "engine": engine,
        "freq": series.freq,
        "season": series.season,
        "validation_start": str(series.times[split.validation_start]),
        "test_start": str(series.times[split.test_start]),
        "models": lineup.names,
        "plugin_hash": digest(plugin_texts) if plugin_texts else None,
        "model_hash": lineup.fingerprint(),
        "data_hash": loaded.series.fingerprint(),
    }
    return Plan(
        experiment, loaded, series, loaded.notes, cautions, split, task, bounds, lineup, identity, several.hierarchy
    )


def _on_common_origins(experiment: Experiment, several: Several) -> Experiment:
    """Forecasts can be reconciled only if all series are forecast from the same origins."""
    series = on_local_clock(several.loaded[-1].series)
    split = _split(experiment, series)
    return experiment.model_copy(update={"stride": split.stride, "test_start": str(series.times[split.test_start])})


def plan_all(experiment: Experiment, frame: pd.DataFrame | None = None) -> list[Plan]:
    """One plan for each series, or one for all if they are pooled. Every series is checked before any is trained."""
    plugin_texts = load_plugins(experiment.plugins)
    notes: list[str] = []
    engine = resolve_engine(experiment.engine, notes.append)
    several = read_several(experiment, frame)
    if experiment.pooled:
        plan = _plan(experiment, pooled(several), several, engine, plugin_texts)
        parts = {str(own.name): own for own in several.loaded}
        identity = plan.identity | {"series_hash": digest(list(parts))}
        return [replace(plan, notes=plan.notes + notes, identity=identity, parts=parts, skipped=several.skipped)]
    if several.hierarchy:
        experiment = _on_common_origins(experiment, several)
    plans = []
    for loaded in several.loaded:
        try:
            plan = _plan(experiment, loaded, several, engine, plugin_texts)
        except InputError as error:
            raise InputError(f"Series '{loaded.group}': {error}" if loaded.group else str(error)) from None
        plans.append(replace(plan, notes=plan.notes + notes))
    return plans
