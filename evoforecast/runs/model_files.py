"""A fitted model as files, in this format and the earlier ones."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.serialization import read_state, write_state
from evoforecast._utils.settings import Json
from evoforecast.data.history import History
from evoforecast.data.reading.memory import SourceMemory
from evoforecast.data.series import Bounds, Panel, Series
from evoforecast.data.series.periods import zone_name
from evoforecast.data.series.vintages import Vintages
from evoforecast.ensemble.committees import Correction
from evoforecast.ensemble.ensemble import Ensemble
from evoforecast.ensemble.quantiles.calibration import Calibration
from evoforecast.ensemble.reconciler import Reconciler
from evoforecast.fitted.model import FittedModel, Name
from evoforecast.fitted.part import DataSource, SeriesModel
from evoforecast.models.cleaning import Cleaner
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.contract.member import Member
from evoforecast.models.presets.registry import forecaster_of
from evoforecast.runs.folder import ANALYSIS, MANIFEST, read_json, write_json

MODEL = "model"
_HEADER = "model.json"
_STATE = "state.zip"
_RECONCILIATION = "reconciliation.json"
_SKOPS_NOTE = "The champion's Python objects are stored with skops, so opening them runs no code from the folder."
PICKLE_NOTE = (
    "The champion holds Python objects that only pickle can store. Opening those can run code, so predict, update "
    "and load need --trusted (trusted=True in Python)."
)


def save_part(model: SeriesModel, run: Path, notes: list[str]) -> None:
    """Write the model of one series or panel into a folder."""
    folder = run / MODEL
    folder.mkdir(parents=True, exist_ok=True)
    methods = write_state(folder / _STATE, _state_of(model))
    if methods:
        notes.append(PICKLE_NOTE if "pickle" in methods else _SKOPS_NOTE)
    kinds = {title: member.kind for title, member in model.members.items()}
    write_json(
        folder / _HEADER, {"champion": model.ensemble.name, "members": kinds, "sha256": _checksum(folder / _STATE)}
    )


def save_reconciler(reconciler: Reconciler, run: Path) -> None:
    """Write the reconciliation into a folder."""
    write_json(run / _RECONCILIATION, asdict(reconciler))


def load_model(run: Path, trusted: bool = False) -> FittedModel:
    """Read the fitted model in a folder of any format. Unless it is `trusted`, no code from it is run."""
    manifest = read_json(run / MANIFEST)
    folders: dict[Name, Path] = {None: run}
    if manifest.get("series") and not manifest.get("pooled"):
        folders = {name: run / Path(part).name for name, part in manifest["series"].items()}
    return FittedModel(_StoredParts(folders, trusted), _load_reconciler(run))


class _StoredParts(Mapping[Name, SeriesModel]):
    """Each is read when it is first needed, so a damaged series costs only itself."""

    def __init__(self, folders: dict[Name, Path], trusted: bool) -> None:
        self._folders = folders
        self._trusted = trusted
        self._loaded: dict[Name, SeriesModel] = {}

    def __getitem__(self, name: Name) -> SeriesModel:
        if name not in self._loaded:
            self._loaded[name] = _load_part(self._folders[name], self._trusted)
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._folders

    def __iter__(self) -> Iterator[Name]:
        return iter(self._folders)

    def __len__(self) -> int:
        return len(self._folders)


def _load_reconciler(run: Path) -> Reconciler | None:
    if not (run / _RECONCILIATION).exists():
        return None
    stored = read_json(run / _RECONCILIATION)
    bounds = {
        name: [-np.inf if low is None else low, np.inf if high is None else high]
        for name, (low, high) in stored["bounds"].items()
    }
    return Reconciler(stored["hierarchy"], bounds, stored["method"], np.array(stored["corrections"]))


def _load_part(run: Path, trusted: bool) -> SeriesModel:
    header, path = read_json(run / MODEL / _HEADER), run / MODEL / _STATE
    if not path.is_file() or _checksum(path) != header.get("sha256"):
        raise InputError(f"{path} is missing or damaged: its checksum does not match. Restore it or run again.")
    state = read_state(path, trusted)
    if header["format"] == 1:
        state = _from_format_1(state)
    if header["format"] <= 2:
        state = _from_format_2(state, run)
    return _model_of(state)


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
        "blends": {},
        "levels": [],
        "scales": {},
    }


def _from_format_2(state: Json, run: Path) -> Json:
    tuned_until = read_json(run / ANALYSIS)["spans"]["end"]
    return {"correction": None, "tuned_until": tuned_until, "per": None, "paths": None} | state


def _state_of(model: SeriesModel) -> Json:
    ensemble, history, source = model.ensemble, model.history, model.source
    return {
        "name": ensemble.name,
        "combiner": ensemble.combiner,
        "blends": ensemble.blends,
        "correction": ensemble.correction and ensemble.correction.to_state(),
        "calibration": ensemble.calibration and ensemble.calibration.to_state(),
        "half_widths": ensemble.half_widths,
        "members": {title: _member_state(member) for title, member in model.members.items()},
        "history": _series_state(history.series),
        "bounds": history.bounds,
        "scales": history.scales,
        "cleaner": history.cleaner and asdict(history.cleaner),
        "local_clock": history.local_clock,
        "reading": source.reading,
        "series_name": source.series_name,
        "memories": [memory.to_state() for memory in source.memories],
        "memories_by_series": [
            [name, [memory.to_state() for memory in memories]] for name, memories in source.memories_by_series.items()
        ],
        "levels": model.levels,
        "tuned_until": model.tuned_until,
        "per": model.per,
        "paths": model.paths,
    }


def _model_of(state: Json) -> SeriesModel:
    correction = state["correction"] and Correction.from_state(state["correction"])
    calibration = state["calibration"] and Calibration.from_state(state["calibration"])
    ensemble = Ensemble(
        state["name"], state["combiner"], state["blends"], correction, calibration, state["half_widths"]
    )
    cleaner = state["cleaner"] and Cleaner(**state["cleaner"])
    series = _series_from(state["history"])
    history = History(series, Bounds(*state["bounds"]), state["scales"], cleaner, state["local_clock"])
    source = DataSource(
        state["reading"],
        state["series_name"],
        tuple(map(SourceMemory.from_state, state["memories"])),
        {name: tuple(map(SourceMemory.from_state, memories)) for name, memories in state["memories_by_series"]},
    )
    members = {title: _member_from(member) for title, member in state["members"].items()}
    return SeriesModel(
        ensemble, members, history, source, tuple(state["levels"]), state["tuned_until"], state["per"], state["paths"]
    )


def _member_state(member: Member) -> Json:
    return {key: getattr(member, key) for key in ("kind", "settings", "learned", "rows", "code")} | {
        "task": asdict(member.task)
    }


def _member_from(state: Json) -> Member:
    """Whatever trained it, a stored member needs no GPU."""
    task = replace(Task(**state["task"]), engine="cpu")
    return Member(forecaster=forecaster_of(state["kind"]), **state | {"task": task})


def _series_state(series: Series) -> Json:
    fields = {name: values for name, values in series.fields().items() if not name.endswith("times")}
    fields["vintages"] = {
        name: [vintages.steps, vintages.origins, vintages.values] for name, vintages in series.vintages.items()
    }
    return fields | {"start": str(series.times[0]), "zone": zone_name(series.times.tz)}


def _series_from(state: Json) -> Series:
    fields = state | {"vintages": {name: Vintages(*arrays) for name, arrays in state.get("vintages", {}).items()}}
    start, zone = pd.Timestamp(fields.pop("start")), fields.pop("zone")
    count = max(values.shape[-1] for values in (fields["y"], *fields["known"].values()))
    times = pd.date_range(start.tz_convert(zone) if zone else start, periods=count, freq=fields["freq"], unit="us")
    return Panel(times, **fields | {"names": tuple(fields["names"])}) if "names" in fields else Series(times, **fields)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
