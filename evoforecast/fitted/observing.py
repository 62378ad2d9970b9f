"""Reading further rows as a model's own were read, and adding them to its history."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import Category, Note, caution, cautions, collecting, pass_on, say
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import quoted
from evoforecast.data.history import History, Name
from evoforecast.data.observed import Observed
from evoforecast.data.preparing.exclusion import refuse_periods_outside
from evoforecast.data.reading.batch import Batch
from evoforecast.data.reading.column_uses import SERIES_COLUMN
from evoforecast.data.reading.gridding import Gridded, grid_series
from evoforecast.data.reading.options import Reading
from evoforecast.data.reading.records import Records, plain_name
from evoforecast.data.series.panel import FEWEST_VALUES_FOR_SCALE
from evoforecast.data.series.periods import zone_name
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.part import SeriesModel


class Observation(NamedTuple):
    """A model with further rows, and for each series that had any, the time of their last target value, and them."""

    model: FittedModel
    last_values: dict[Name, pd.Timestamp]
    gridded: dict[Name, Gridded]


def _options(part: SeriesModel, overrides: Json) -> Reading:
    observed, source = next(iter(part.history.observed.values())), part.source
    series = observed.series
    zone = source.reading["timezone"] or zone_name(series.times.tz or observed.rows.index.tz)
    settings = source.reading | {"target": series.name, "timezone": zone, "repairs": part.history.repairs or "none"}
    # The history has its excluded periods.
    settings |= {"exclude": None, "rival": list(series.rivals)}
    settings["rival"] += [name for name in source.reading.get("rival") or () if name not in series.rivals]
    if source.conventions[0].is_wide:
        settings |= {"target": source.reading["target"], "wide": True}
    if not overrides.get("sources"):
        # Without the further sources, their columns must stand in the one table.
        settings |= {"known": series.columns_of(series.known), "past": series.columns_of(series.past)}
    return Reading.parse(settings | overrides)


def _read(part: SeriesModel, overrides: Json, frame: pd.DataFrame | None) -> Batch:
    options, reading = _options(part, overrides), part.source.reading
    with collecting() as notes:
        batch = Batch.read(options, frame, part.source)
    pass_on(cautions(notes))
    chosen = reading["where"] | {reading["by"] or SERIES_COLUMN: part.source.series_name}
    for column, value in options.where.items():
        if chosen.get(column) not in (None, value) and None in batch.series:
            caution(f"The run is of the rows where {column} is '{chosen[column]}', but these have '{value}'.")
    return batch


def _by_known_names(batch: Batch, names: list[Name]) -> dict[Name, Records]:
    known = {plain_name(name): name for name in names if name is not None}
    return {name and known.get(plain_name(name), name): records for name, records in batch.series.items()}


def _records_of_one(name: Name, batch: Batch) -> Records:
    series = _by_known_names(batch, [name])
    names = list(series)
    if name in series:
        if len(names) > 1:
            say(f"The run is of the series '{name}', so {len(names) - 1} others are skipped.")
        return series[name]
    if len(names) == 1 and None in (names[0], name):
        return series[names[0]]
    if name is None:
        raise InputError(f"The run is of one series, but the data has {quoted(names)}. Pick one with --where.")
    raise InputError(
        f"The run is of the series '{name}', but the data has only {quoted(names)}. Give its rows, or run again."
    )


def _records(model: FittedModel, batch: Batch) -> dict[Name, Records]:
    """The rows of each series under the model's name for it. Sums follow from their parts."""
    if model.names == [None]:
        return {None: _records_of_one(model.parts[None].source.series_name, batch)}
    if None in batch.series:
        column = batch.options.by or SERIES_COLUMN
        raise InputError(f"The run has several series, but the data has no column '{column}'. Name it with --by.")
    return {name: records for name, records in _by_known_names(batch, model.names).items() if name not in model.sums}


def _gridded(history: History, name: Name, batch: Batch, records: Records) -> Gridded:
    earlier = history.observed.get(name) or next(iter(history.observed.values())).blank()
    with collecting() as notes:
        gridded = grid_series(batch, records, earlier)
    pass_on(note.about(name) for note in cautions(notes))
    if name not in history.observed:
        if (count := np.isfinite(gridded.observed.series.y).sum()) < FEWEST_VALUES_FOR_SCALE:
            raise InputError(
                f"It is new to the run, and has only {count} values. Give at least {FEWEST_VALUES_FOR_SCALE}."
            )
        say(
            f"Series '{name}': It is new to the run, and is forecast from its own {count:,} values by what the others "
            "have taught."
        )
    return gridded


def _sum(name: str, parts: list[str], new: dict[Name, Gridded]) -> Gridded:
    if absent := [part for part in parts if part not in new]:
        raise InputError(f"It is a sum, and its part '{absent[0]}' has no new rows.")
    observed = Observed.sum_of(name, {part: new[part].observed for part in parts})
    ends = [end for part in parts if (end := new[part].last_value) is not None]
    steps = observed.series.to_frame().set_index("time")[min(new[part].steps.index[0] for part in parts) :]
    return Gridded(observed, min(*ends, observed.usable().last_time) if ends else None, pd.DataFrame(), steps)


def _new_rows(model: FittedModel, batch: Batch) -> dict[Name, Gridded]:
    """A series with faulty rows costs only itself."""
    records, new, skipped = _records(model, batch), dict[Name, Gridded](), []
    for name in [*records, *model.sums]:
        try:
            if name in records:
                new[name] = _gridded(model.part_of(name).history, name, batch, records[name])
            else:
                new[name] = _sum(str(name), model.sums[str(name)], new)
        except InputError as error:
            if name is None:
                raise
            skipped.append(Note(f"Series '{name}' is skipped: {error}", Category.FAILURE))
    if not new:
        raise InputError(f"None of the series in the data can be forecast. {skipped[0]}")
    if absent := [name for name in model.names if name not in records and name not in model.sums]:
        say(f"{len(absent)} of the run's series have no new rows, and are not forecast: {quoted(absent)}.")
    pass_on(skipped)
    return new


def observe(model: FittedModel, overrides: Json, frame: pd.DataFrame | None) -> Observation:
    """Add a table, or the files in `overrides`, read as the model's data was except where `overrides` differ."""
    batch = _read(model.part_of(model.names[0]), overrides, frame)
    new, parts = _new_rows(model, batch), {}
    refuse_periods_outside(batch.options.exclude or (), [one.observed.series for one in new.values()])
    for key, names in model.by_part(new).items():
        part = model.parts[key]
        history = part.history.with_observed({name: new[name].observed for name in names})
        part = part.with_history(history.changed(repairs=batch.options.repairs_made))
        parts[key] = replace(part, source=batch.source(part.source))
    model = model.with_parts(parts)
    ends = {name: one.last_value or model.part_of(name).history.usable[name].last_time for name, one in new.items()}
    return Observation(model, ends, new)
