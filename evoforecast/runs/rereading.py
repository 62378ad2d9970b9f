"""Reading newer data as a run's own was read."""

import pandas as pd

from evoforecast.errors import InputError
from evoforecast.reading import Reading
from evoforecast.reading.batch import Batch
from evoforecast.reading.column_uses import SERIES_COLUMN
from evoforecast.reading.conventions import Conventions
from evoforecast.reading.memory import Continuation, SourceMemory
from evoforecast.reading.notes import Caution
from evoforecast.reading.records import Records
from evoforecast.runs.new_rows import continued
from evoforecast.runs.saved_model import SavedModel
from evoforecast.series import Series
from evoforecast.series.frequency import DAY, step_seconds
from evoforecast.series.periods import zone_name
from evoforecast.settings import Json


def _options(model: SavedModel, overrides: Json) -> Reading:
    history = model.history
    zone = history.times.tz or (model.memories[0].tail.index.tz if model.memories else None)
    settings = model.reading | {"target": history.name, "timezone": model.reading["timezone"] or zone_name(zone)}
    if model.memories and model.memories[0].conventions.is_wide:
        settings |= {"target": model.reading["target"], "wide": True}
    if not overrides.get("sources"):
        # Without the further sources, their columns must stand in the one table.
        settings |= {"known": list(history.known), "past": list(history.past)}
    if not model.memories and step_seconds(history.freq) > DAY:
        settings["stamps"] = "start"  # Run format 1 moved no weekly stamps, whatever their header said.
    return Reading.parse(settings | overrides)


def _cautions(notes: list[str]) -> list[str]:
    return [note for note in notes if isinstance(note, Caution)]


def read_batch(model: SavedModel, overrides: Json, frame: pd.DataFrame | None, notes: list[str]) -> Batch:
    """The new rows, read with the run's settings except where `overrides` say otherwise."""
    options, said = _options(model, overrides), list[str]()
    # Run format 1 kept no conventions, and knew one word for the end of a period.
    batch = Batch.read(options, frame, said, model.memories, Conventions(ending_words=("ending",), remembered=True))
    notes += _cautions(said)
    chosen = model.reading["where"] | {model.reading["by"] or SERIES_COLUMN: model.series_name}
    for column, value in options.where.items():
        if chosen.get(column) not in (None, value) and len(batch.series) == 1 and None in batch.series:
            notes.append(f"The run is of the rows where {column} is '{chosen[column]}', but these have '{value}'.")
    return batch


def own_records(model: SavedModel, batch: Batch, notes: list[str]) -> Records:
    """For a run of one series: that series' rows."""
    names = list(batch.series)
    if model.series_name in batch.series:
        if len(names) > 1:
            notes.append(f"The run is of the series '{model.series_name}', so {len(names) - 1} others are skipped.")
        return batch.series[model.series_name]
    if len(names) == 1 and None in (names[0], model.series_name):
        return batch.series[names[0]]
    if model.series_name is None:
        raise InputError(f"The run is of one series, but the data has {names[:10]}. Pick one with --where.")
    raise InputError(
        f"The run is of the series '{model.series_name}', but the data has only {names[:10]}. Give its rows, "
        "or run again on these."
    )


def continued_series(
    history: Series, memories: tuple[SourceMemory, ...], batch: Batch, records: Records, notes: list[str]
) -> tuple[Series, tuple[SourceMemory, ...]]:
    """The history followed by its series' new `records`, and what reading keeps of its sources after them."""
    said = list[str]()
    gridded = batch.gridded(records, said, Continuation(history.times[: len(history)], history.freq, memories))
    notes += _cautions(said)
    has_target = bool(records.stamped.values.iloc[:, 0].notna().any())
    series = continued(history, gridded, has_target, notes)
    return series, gridded.memories(series) + memories[len(gridded.sources) :]
