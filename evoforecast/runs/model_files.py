"""A fitted model as files."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution, say
from evoforecast._utils.serialization import read_state, write_state
from evoforecast._utils.serialization.objects import OtherVersions, object_libraries
from evoforecast._utils.settings import Json
from evoforecast._utils.writing import checksum
from evoforecast.data.history import Name
from evoforecast.ensemble.reconciler import Reconciler
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.part import SeriesModel
from evoforecast.models.pretrained.model import Pretrained
from evoforecast.runs.folder import ANALYSIS, MANIFEST, read_json, write_json
from evoforecast.runs.inventory import checked
from evoforecast.runs.migrations import upgraded
from evoforecast.runs.model_state import model_from, state_of

MODEL = "model"
_HEADER = "model.json"
_STATE = "state.zip"
_RECONCILIATION = "reconciliation.json"
_SKOPS_NOTE = "The champion's Python objects are stored with skops, so opening them runs no code from the folder."
_PICKLE_NOTE = (
    "The champion holds Python objects that only pickle can store. Opening those can run code, so predict, update "
    "and load need --trusted."
)


def save_part(model: SeriesModel, run: Path) -> None:
    """Write the model of one series or panel into a folder."""
    folder = run / MODEL
    folder.mkdir(parents=True, exist_ok=True)
    methods = write_state(folder / _STATE, state_of(model))
    if "pickle" in methods:
        caution(_PICKLE_NOTE)
    elif methods:
        say(_SKOPS_NOTE)
    kinds = {title: member.kind for title, member in model.members.items()}
    header: Json = {"champion": model.ensemble.name, "members": kinds, "sha256": checksum(folder / _STATE)}
    settings = [member.settings for member in model.members.values() if member.forecaster is Pretrained]
    header |= {"weights": {one["weights"]: one["revision"] for one in settings}} if settings else {}
    write_json(folder / _HEADER, header | ({"versions": object_libraries()} if methods else {}))


def save_reconciler(reconciler: Reconciler, run: Path) -> None:
    """Write the reconciliation into a folder."""
    write_json(run / _RECONCILIATION, asdict(reconciler))


def load_model(run: Path, trusted: bool = False) -> FittedModel:
    """Read the fitted model in a folder of any format. Unless it is `trusted`, no code from it is run."""
    manifest = read_json(run / MANIFEST)
    folders: dict[Name, Path] = {None: run}
    if manifest.get("series") and not manifest.get("pooled"):
        folders = {name: run / Path(part).name for name, part in manifest["series"].items()}
    return FittedModel(_StoredParts(folders, trusted), _load_reconciler(checked(run, manifest, _RECONCILIATION)))


class _StoredParts(Mapping[Name, SeriesModel]):
    """Each is read when it is first needed, so a damaged series costs only itself."""

    def __init__(self, folders: dict[Name, Path], trusted: bool) -> None:
        self._folders = folders
        self._trusted = trusted
        self._loaded: dict[Name, SeriesModel] = {}

    def __getitem__(self, name: Name) -> SeriesModel:
        if name not in self._loaded:
            self._loaded[name] = _load_part(self._folders[name], self._trusted).named(name)
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._folders

    def __iter__(self) -> Iterator[Name]:
        return iter(self._folders)

    def __len__(self) -> int:
        return len(self._folders)


def _load_reconciler(path: Path) -> Reconciler | None:
    if not path.exists():
        return None
    stored = read_json(path)
    bounds = {
        name: [-np.inf if low is None else low, np.inf if high is None else high]
        for name, (low, high) in stored["bounds"].items()
    }
    return Reconciler(stored["hierarchy"], bounds, stored["method"], np.array(stored["corrections"]))


def _load_part(run: Path, trusted: bool) -> SeriesModel:
    header, path = read_json(run / MODEL / _HEADER), run / MODEL / _STATE
    if not path.is_file() or checksum(path) != header.get("sha256"):
        raise InputError(f"{path} is missing or damaged: its checksum does not match. Restore it or run again.")
    try:
        state = read_state(path, trusted)
    except OtherVersions as error:
        made_with = header.get("versions") or "versions that it does not record"
        raise InputError(f"{path} was written with {made_with}. {error}") from None
    if header["format"] <= 2:
        state["tuned_until"] = read_json(run / ANALYSIS)["spans"]["end"]
    return model_from(upgraded(state, header["format"]))
