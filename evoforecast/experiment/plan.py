"""Everything that is decided, and checked, before any training."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from evoforecast.errors import InputError
from evoforecast.evaluation.splits import Split, default_stride, plan_split
from evoforecast.experiment.config import OPERATIONAL, Experiment
from evoforecast.experiment.field import Field, build_field
from evoforecast.models.forecaster import Task
from evoforecast.models.recipe import Situation
from evoforecast.networks import resolve_engine
from evoforecast.reading import Loaded
from evoforecast.reading.reader import moment
from evoforecast.series import Series
from evoforecast.storage import digest

MOST_FORECASTS = 20_000_000


@dataclass(frozen=True)
class Plan:
    """Runs of equal `identity` give equal results, so one may resume the other."""

    experiment: Experiment
    series: Series
    group: str | None
    notes: list[str]
    split: Split
    task: Task
    field: Field
    identity: dict[str, Any]


def make_plan(experiment: Experiment, loaded: Loaded, plugin_texts: Sequence[str] = ()) -> Plan:
    series, horizon = loaded.series, experiment.horizon

    def position(setting: str) -> int | None:
        text = getattr(experiment, setting)
        return None if text is None else int(series.times.searchsorted(moment(text, setting, series.times)))

    stride = experiment.stride or default_stride(series, horizon)
    split = plan_split(series, horizon, stride, position("test_start"), position("validation_start"))
    if (count := horizon * max(len(split.test_origins), len(split.validation_origins))) > MOST_FORECASTS:
        raise InputError(f"Each model would make {count:,} forecasts; the limit is {MOST_FORECASTS:,}. Raise --stride.")
    task = Task(horizon, stride, experiment.seed, resolve_engine(experiment.engine))
    field = build_field(experiment, Situation(series.head(split.validation_start), task, experiment.effort))
    identity = experiment.model_dump(exclude={*OPERATIONAL, "sources"}) | {
        "known": list(series.known),
        "past": list(series.past),
        "stride": stride,
        "engine": task.engine,
        "freq": series.freq,
        "season": series.season,
        "validation_start": str(series.times[split.validation_start]),
        "test_start": str(series.times[split.test_start]),
        "models": [*field.entries, *field.broken, *field.committees],
        "plugin_hash": digest(list(plugin_texts)) if plugin_texts else None,
        "data_hash": series.fingerprint(),
    }
    return Plan(experiment, series, loaded.group, loaded.notes, split, task, field, identity)
