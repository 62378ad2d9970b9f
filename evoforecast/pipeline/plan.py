"""Everything that is decided, and checked, before any training."""

from dataclasses import dataclass

import pandas as pd

from evoforecast.errors import InputError
from evoforecast.evaluation.splits import Split, default_stride, plan_split
from evoforecast.models.contract.forecaster import Task
from evoforecast.networks import resolve_engine
from evoforecast.pipeline.config import Experiment
from evoforecast.pipeline.lineup import Lineup, build_lineup
from evoforecast.pipeline.plugins import load_plugins
from evoforecast.presets.recipe import Problem
from evoforecast.reading import Loaded, read_series
from evoforecast.reading.timing import moment
from evoforecast.series import Series
from evoforecast.series.local_clock import on_local_clock
from evoforecast.settings import Json
from evoforecast.storage import digest

MOST_FORECASTS = 20_000_000


@dataclass(frozen=True)
class Plan:
    """One run, ready to start.

    Attributes:
        experiment: The settings as given.
        loaded: The series as it was read.
        series: The same on the local clock, which is what models see and `split` counts in.
        notes: What was assumed in reading and planning.
        split: The spans.
        task: The horizon, stride, seed and engine.
        lineup: The models and committees.
        identity: Runs of equal identity give equal results, so one may resume the other.
    """

    experiment: Experiment
    loaded: Loaded
    series: Series
    notes: list[str]
    split: Split
    task: Task
    lineup: Lineup
    identity: Json


def _split(experiment: Experiment, series: Series) -> Split:
    def position(setting: str) -> int | None:
        text = getattr(experiment, setting)
        return None if text is None else int(series.times.searchsorted(moment(text, setting, series.times)))

    horizon = experiment.horizon
    stride = experiment.stride or default_stride(series, horizon)
    split = plan_split(series, horizon, stride, position("test_start"), position("validation_start"))
    if (count := horizon * max(len(split.test_origins), len(split.validation_origins))) > MOST_FORECASTS:
        raise InputError(f"Each model would make {count:,} forecasts; the limit is {MOST_FORECASTS:,}. Raise --stride.")
    return split


def _plan(experiment: Experiment, loaded: Loaded, engine: str, plugin_texts: list[str], notes: list[str]) -> Plan:
    series = on_local_clock(loaded.series)
    split = _split(experiment, series)
    task = Task(experiment.horizon, split.stride, experiment.seed, engine)
    lineup = build_lineup(experiment, Problem(series.head(split.validation_start), task, experiment.effort))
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
    return Plan(experiment, loaded, series, loaded.notes + notes, split, task, lineup, identity)


def plan_all(experiment: Experiment, frame: pd.DataFrame | None = None) -> list[Plan]:
    """One plan for each series. Every series is read and checked before any is trained."""
    plugin_texts = load_plugins(experiment.plugins)
    notes: list[str] = []
    engine = resolve_engine(experiment.engine, notes.append)
    plans = []
    for loaded in read_series(experiment, frame):
        try:
            plans.append(_plan(experiment, loaded, engine, plugin_texts, notes))
        except InputError as error:
            raise InputError(f"Series '{loaded.group}': {error}" if loaded.group else str(error)) from None
    return plans
