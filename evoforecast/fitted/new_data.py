"""Reading newer data as the continuation of each of a model's series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Json
from evoforecast.data.reading.batch import Batch
from evoforecast.data.series.hierarchy import summed
from evoforecast.data.series.panel import FEWEST_VALUES_FOR_SCALE
from evoforecast.fitted.model import FittedModel, Name, NewSeries, about
from evoforecast.fitted.rereading import continued_series, read_batch, records_of

NewData = dict[Name, NewSeries]


def stored_series(model: FittedModel, name: Name) -> NewSeries:
    """Return what the model holds of a series. One that a pooled model has not seen has no values."""
    source = model.part_of(name).source
    if not model.panel:
        return NewSeries(model.series_of(name), source.memories)
    if name in source.memories_by_series:
        return NewSeries(model.series_of(name), source.memories_by_series[name])
    like = model.panel.member(0)
    known, past = (
        {key: np.full_like(values, np.nan) for key, values in covariates.items()}
        for covariates in (like.known, like.past)
    )
    target, *others = source.memories
    blank = replace(like, y=np.full_like(like.y, np.nan), known=known, past=past)
    return NewSeries(blank, (replace(target, tail=target.tail.iloc[:0]), *others))


def _continued(model: FittedModel, batch: Batch, name: Name, notes: list[str]) -> NewSeries:
    stored, series_notes = stored_series(model, name), list[str]()
    new = NewSeries(*continued_series(*stored, batch, batch.series[name], series_notes))
    if np.isnan(stored.series.y).all():
        if (count := np.isfinite(new.series.y).sum()) < FEWEST_VALUES_FOR_SCALE:
            raise InputError(
                f"It is new to the run, and has only {count} values. Give at least {FEWEST_VALUES_FOR_SCALE}."
            )
        series_notes.append(
            f"It is new to the run, and is forecast from its own {count:,} values by what the others have taught."
        )
    notes += about(name, series_notes)
    return new


def _sum(model: FittedModel, new: NewData, name: str, parts: list[str]) -> NewSeries:
    if absent := [part for part in parts if part not in new]:
        raise InputError(f"It is a sum, and its part '{absent[0]}' has no new rows.")
    return NewSeries(summed(name, {part: new[part].series for part in parts}), stored_series(model, name).memories)


def _several(model: FittedModel, batch: Batch, notes: list[str]) -> NewData:
    """A series with faulty rows costs only itself."""
    if None in batch.series:
        column = batch.options.by or "unique_id"
        raise InputError(f"The run has several series, but the data has no column '{column}'. Name it with --by.")
    sums = model.reconciler.hierarchy if model.reconciler else {}
    new: NewData = {}
    skipped = []
    for name in [*(str(name) for name in batch.series if name not in sums), *sums]:
        try:
            new[name] = _sum(model, new, name, sums[name]) if name in sums else _continued(model, batch, name, notes)
        except InputError as error:
            skipped.append(f"Series '{name}' is skipped: {error}")
    if not new:
        raise InputError(f"None of the series in the data can be forecast. {skipped[0]}")
    if absent := [name for name in model.names if name not in batch.series and name not in sums]:
        notes.append(f"{len(absent)} of the run's series have no new rows, and are not forecast: {absent[:10]}.")
    notes += skipped
    return new


def read_new_data(model: FittedModel, overrides: Json, frame: pd.DataFrame | None, notes: list[str]) -> NewData:
    """Read a table, or the files in `overrides`, as the model's data was read except where `overrides` differ."""
    part = model.part_of(model.names[0])
    batch = read_batch(part, overrides, frame, notes)
    if model.names != [None]:
        return _several(model, batch, notes)
    records = records_of(part.source.series_name, batch, notes)
    return {None: NewSeries(*continued_series(*stored_series(model, None), batch, records, notes))}


def has_newer_values(model: FittedModel, new: NewData) -> bool:
    """Tell whether any series goes on after its stored history, or is new."""
    for name, (series, _) in new.items():
        stored, _ = stored_series(model, name)
        if np.isnan(stored.y).all() or series.times[len(series) - 1] > stored.times[len(stored) - 1]:
            return True
    return False
