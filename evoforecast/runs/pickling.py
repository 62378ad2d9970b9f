"""A fitted model inside a pickle. It is held in the stored format, so that no pickle names a module of ours."""

from dataclasses import asdict
from typing import Any

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Json
from evoforecast.ensemble.reconciler import Reconciler
from evoforecast.fitted.model import FittedModel
from evoforecast.models.contract.forecaster import Forecaster
from evoforecast.runs.folder import FORMAT
from evoforecast.runs.migrations import upgraded
from evoforecast.runs.model_state import choices_state, frame_state, model_from, series_state, state_of


def _plain(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return (list if isinstance(item, list) else tuple)(map(_plain, item))
    return str(item) if isinstance(item, str) else item


def _users_classes(model: FittedModel) -> dict[str, type[Forecaster]]:
    members = [member for part in model.parts.values() for member in part.members.values()]
    return {member.kind: member.forecaster for member in members if member.code}


def packed(model: FittedModel) -> Json:
    """Return the model as plain data, beside the classes of users' own members."""
    return {
        "format": FORMAT,
        "parts": {name: _plain(state_of(part)) for name, part in model.parts.items()},
        "reconciler": model.reconciler and asdict(model.reconciler),
        "classes": _users_classes(model),
    }


def unpacked(stored: Json | FittedModel) -> FittedModel:
    """Rebuild what `packed` gave, or what release 0.3 pickled as objects."""
    if isinstance(stored, FittedModel):
        stored = _packed_as_format_3(stored)
    if stored["format"] > FORMAT:
        raise InputError(
            f"The estimator has format {stored['format']}, newer than this evoforecast's {FORMAT}. Upgrade it."
        )
    parts = {
        name: model_from(upgraded(state, stored["format"]), stored["classes"]).named(name)
        for name, state in stored["parts"].items()
    }
    return FittedModel(parts, stored["reconciler"] and Reconciler(**stored["reconciler"]))


def _packed_as_format_3(model: Any) -> Json:
    def memories(kept: Any) -> list[Json]:
        return [{"conventions": vars(one.conventions), "freq": one.freq} | frame_state(one.tail) for one in kept]

    parts = {
        name: choices_state(part)
        | {
            "history": series_state(part.history.series),
            "memories": memories(part.source.memories),
            "memories_by_series": {key: memories(kept) for key, kept in part.source.memories_by_series.items()},
        }
        for name, part in model.parts.items()
    }
    reconciler = model.reconciler and asdict(model.reconciler)
    return {"format": 3, "parts": parts, "reconciler": reconciler, "classes": _users_classes(model)}
