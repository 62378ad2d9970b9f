"""The champion as stored in `model/`: JSON and arrays only, so that loading it executes nothing."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from evoforecast.cleaning import Cleaner
from evoforecast.committees import Blends, Combiner, Correction
from evoforecast.errors import InputError
from evoforecast.evaluation.quantiles.calibration import Calibration
from evoforecast.models.contract.forecaster import Forecaster, Learned, Task
from evoforecast.presets.registry import forecaster_of
from evoforecast.reading.memory import SourceMemory
from evoforecast.runs.folder import read_json, write_json
from evoforecast.series import Bounds, Panel, Series
from evoforecast.series.periods import zone_name
from evoforecast.series.vintages import Vintages
from evoforecast.settings import Json, Parameters
from evoforecast.storage import read_state, write_state

MODEL = "model"
_HEADER = "model.json"
_STATE = "state.zip"


@dataclass(frozen=True)
class SavedMember:
    """A fitted model. `rows` is the length of the history it was fitted on, and `code` a user's model's fingerprint."""

    kind: str
    settings: Parameters
    task: Task
    learned: Learned
    rows: int
    code: str | None = None

    def build(self) -> Forecaster:
        """The model, ready to forecast on the CPU."""
        model = forecaster_of(self.kind)(self.settings, replace(self.task, engine="cpu"))
        model.restore(self.learned)
        return model


@dataclass(frozen=True)
class SavedModel:
    """All that `predict` needs.

    Attributes:
        name: The champion's name.
        horizon: The steps that it forecasts.
        members: Its fitted models, by name.
        combiner: How they are combined.
        cleaner: What repairs its inputs, if the run cleaned them.
        history: The series, or the unscaled panel, that it was fitted on.
        reading: The settings that the series was read with.
        series_name: What the data called the series, if anything.
        memories: What reading keeps of each source.
        bounds: Of the target.
        blends: The finalists of each member that is their mean.
        calibration: What gives its quantiles. Run format 1 has none.
        correction: What an adaptive committee has learned from its errors.
        half_widths: In run format 1, those of its intervals, intervals x steps.
        levels: The quantile levels that it forecasts.
        scales: In a pooled run, each series' scale.
        memories_by_series: In a pooled run, each series' `memories`.
        local_clock: Whether its steps are those of the local clock. They are not in run format 1.
    """

    name: str
    horizon: int
    members: dict[str, SavedMember]
    combiner: Combiner
    cleaner: Cleaner | None
    history: Series
    reading: Json
    series_name: str | None
    memories: tuple[SourceMemory, ...]
    bounds: Bounds
    blends: Blends = field(default_factory=dict)
    calibration: Calibration | None = None
    correction: Correction | None = None
    half_widths: np.ndarray | None = None
    levels: Sequence[float] = ()
    scales: dict[str, list[float]] = field(default_factory=dict)
    memories_by_series: dict[str, tuple[SourceMemory, ...]] = field(default_factory=dict)
    local_clock: bool = True

    @property
    def gap(self) -> int:
        """The steps between the origin and the first that it forecasts."""
        return next(iter(self.members.values())).task.gap

    def save(self, run: Path) -> None:
        """Write the model into the run folder."""
        folder = run / MODEL
        folder.mkdir(exist_ok=True)
        state = vars(self) | {
            "members": {name: vars(member) | {"task": asdict(member.task)} for name, member in self.members.items()},
            "cleaner": self.cleaner and asdict(self.cleaner),
            "history": _series_state(self.history),
            "memories": [memory.to_state() for memory in self.memories],
            "memories_by_series": [
                [name, [one.to_state() for one in own]] for name, own in self.memories_by_series.items()
            ],
            "calibration": self.calibration and self.calibration.to_state(),
            "correction": self.correction and self.correction.to_state(),
        }
        write_state(folder / _STATE, state)
        kinds = {name: member.kind for name, member in self.members.items()}
        write_json(folder / _HEADER, {"champion": self.name, "members": kinds, "sha256": _checksum(folder / _STATE)})

    @classmethod
    def load(cls, run: Path) -> Self:
        """The model in a run folder of any format."""
        header, path = read_json(run / MODEL / _HEADER), run / MODEL / _STATE
        if not path.is_file() or _checksum(path) != header.get("sha256"):
            raise InputError(f"{path} is missing or damaged: its checksum does not match. Restore it or run again.")
        state = read_state(path)
        if header["format"] == 1:
            state = _from_format_1(state)
        parts = {
            "members": {
                name: SavedMember(**own | {"task": Task(**own["task"])}) for name, own in state["members"].items()
            },
            "cleaner": state["cleaner"] and Cleaner(**state["cleaner"]),
            "history": _series_from(state["history"]),
            "memories": tuple(map(SourceMemory.from_state, state["memories"])),
            "memories_by_series": {
                name: tuple(map(SourceMemory.from_state, own)) for name, own in state["memories_by_series"]
            },
            "calibration": state["calibration"] and Calibration.from_state(state["calibration"]),
            "correction": state.get("correction") and Correction.from_state(state["correction"]),
            "bounds": Bounds(*state["bounds"]),
        }
        return cls(**state | parts)


def _from_format_1(state: Json) -> Json:
    """Such a model goes on seeing time as it was trained to."""
    reading = dict(state["reading"])
    return state | {
        "series_name": reading.pop("group"),
        "reading": reading,
        "history": state["history"] | {"saving_as_tzdata": True},
        "memories": [],
        "memories_by_series": [],
        "calibration": None,
        "bounds": [np.array([-np.inf]), np.array([np.inf])],
        "local_clock": False,
    }


def rows_to_fit(series: Series, task: Task, earlier_rows: int) -> int:
    """All rows; but after a gap, only up to the last origin at the time of day of the fit on `earlier_rows`.

    A gap ties the forecast to its time of issue, whatever the time at which a file happens to end.
    """
    return len(series) - ((len(series) - earlier_rows) % series.origin_spacing(task.stride) if task.gap else 0)


def _series_state(series: Series) -> Json:
    fields = {name: values for name, values in series.fields().items() if not name.endswith("times")}
    fields["vintages"] = {name: [own.steps, own.origins, own.values] for name, own in series.vintages.items()}
    return fields | {"start": str(series.times[0]), "zone": zone_name(series.times.tz)}


def _series_from(state: Json) -> Series:
    fields = state | {"vintages": {name: Vintages(*own) for name, own in state.get("vintages", {}).items()}}
    start, zone = pd.Timestamp(fields.pop("start")), fields.pop("zone")
    count = max(values.shape[-1] for values in (fields["y"], *fields["known"].values()))
    times = pd.date_range(start.tz_convert(zone) if zone else start, periods=count, freq=fields["freq"], unit="us")
    return Panel(times, **fields | {"names": tuple(fields["names"])}) if "names" in fields else Series(times, **fields)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
