"""Newer data, as the continuation of each of a run's series."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from evoforecast.errors import InputError
from evoforecast.reading.batch import Batch
from evoforecast.reading.memory import SourceMemory
from evoforecast.runs.adding_up import AddingUp
from evoforecast.runs.rereading import continued_series, own_records, read_batch
from evoforecast.runs.result import Run
from evoforecast.runs.saved_model import SavedModel
from evoforecast.series import Panel, Series
from evoforecast.series.hierarchy import summed
from evoforecast.series.panel import FEWEST_VALUES_FOR_SCALE
from evoforecast.settings import Json


@dataclass
class NewData:
    """The series that have new rows, each with its history before them. A run of one series has it under None.

    Attributes:
        run: The run that they continue.
        pooled: Its one model, if it is pooled.
        series: By name.
        memories: What reading keeps of each series' sources, now that it has the new rows.
        refusals: Why each series that is skipped is.
    """

    run: Run
    pooled: SavedModel | None = None
    series: dict[str | None, Series] = field(default_factory=dict)
    memories: dict[str | None, tuple[SourceMemory, ...]] = field(default_factory=dict)
    refusals: list[str] = field(default_factory=list)
    _models: dict[str | None, SavedModel] = field(default_factory=dict)

    def model_of(self, name: str | None) -> SavedModel:
        """The model that serves a series."""
        if self.pooled:
            return self.pooled
        if name is not None and name not in self.run.series:
            raise InputError(
                f"The run has no model for it, only for {list(self.run.series)[:10]}. A --pooled run serves new series."
            )
        if name not in self._models:
            self._models[name] = SavedModel.load((self.run if name is None else self.run.series[name]).folder)
        return self._models[name]

    def attempt(self, name: str | None, action: Callable[[], object]) -> None:
        """If the action finds fault with a series, that series is skipped."""
        try:
            action()
        except InputError as error:
            self.series.pop(name, None)
            self.refusals.append(f"Series '{name}' is skipped: {error}")

    def remaining(self) -> dict[str | None, Series]:
        """`series`, of which there must be some."""
        if not self.series:
            raise InputError(f"None of the series in the data can be forecast. {self.refusals[0]}")
        return self.series

    @property
    def has_newer_values(self) -> bool:
        """Whether any series goes on after its stored history, or is new."""
        for name, series in self.series.items():
            stored, _ = _history(self.model_of(name), name)
            if np.isnan(stored.y).all() or series.times[len(series) - 1] > stored.times[len(stored) - 1]:
                return True
        return False

    def panel(self) -> Panel:
        """Every series of the pooled run, continued where it has new rows, and then those that are new."""
        model = self.model_of(None)
        stored = {name: self.series.get(name) or _history(model, name)[0] for name in model.memories_by_series}
        return Panel.of(stored | {str(name): series for name, series in self.series.items()})


def _history(model: SavedModel, name: str | None) -> tuple[Series, tuple[SourceMemory, ...]]:
    """A series that a pooled model has not seen has a history without values."""
    if not isinstance(panel := model.history, Panel):
        return model.history, model.memories
    if name in model.memories_by_series:
        return panel.member(panel.names.index(name)), model.memories_by_series[name]
    like = panel.member(0)
    known, past = ({key: np.full_like(own, np.nan) for key, own in kind.items()} for kind in (like.known, like.past))
    memories = tuple(
        replace(own, tail=own.tail.iloc[:0]) if not number else own for number, own in enumerate(model.memories)
    )
    return replace(like, y=np.full_like(like.y, np.nan), known=known, past=past), memories


def _continue(new: NewData, batch: Batch, name: str, notes: list[str]) -> None:
    own: list[str] = []
    history, memories = _history(new.model_of(name), name)
    series, new.memories[name] = continued_series(history, memories, batch, batch.series[name], own)
    if np.isnan(history.y).all():
        if (count := np.isfinite(series.y).sum()) < FEWEST_VALUES_FOR_SCALE:
            raise InputError(
                f"It is new to the run, and has only {count} values. Give at least {FEWEST_VALUES_FOR_SCALE}."
            )
        own.append(
            f"It is new to the run, and is forecast from its own {count:,} values by what the others have taught."
        )
    new.series[name] = series
    notes += [f"Series '{name}': {note}" for note in own]


def _add_sum(new: NewData, name: str, parts: list[str]) -> None:
    if absent := [part for part in parts if part not in new.series]:
        raise InputError(f"It is a sum, and its part '{absent[0]}' has no new rows.")
    new.series[name] = summed(name, {part: new.series[part] for part in parts})


def read_new_data(run: Run, overrides: Json, frame: pd.DataFrame | None, notes: list[str]) -> NewData:
    """The data is read as the run's was, except where `overrides` say otherwise."""
    new = NewData(run)
    model = new.model_of(None if run.is_pooled else next(iter(run.series), None))
    batch = read_batch(model, overrides, frame, notes)
    if isinstance(model.history, Panel):
        new.pooled = model
    elif not run.series:
        records = own_records(model, batch, notes)
        new.series[None], new.memories[None] = continued_series(model.history, model.memories, batch, records, notes)
        return new
    if None in batch.series:
        column = batch.options.by or "unique_id"
        raise InputError(f"The run has several series, but the data has no column '{column}'. Name it with --by.")
    adding_up = AddingUp.load(run.folder)
    sums = adding_up.hierarchy if adding_up else {}
    for name in [own for own in batch.series if own not in sums]:
        new.attempt(name, partial(_continue, new, batch, str(name), notes))
    for name, parts in sums.items():
        new.attempt(name, partial(_add_sum, new, name, parts))
    if absent := [name for name in run.series if name not in batch.series and name not in sums]:
        notes.append(f"{len(absent)} of the run's series have no new rows, and are not forecast: {absent[:10]}.")
    new.remaining()
    return new
