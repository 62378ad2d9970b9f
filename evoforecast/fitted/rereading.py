"""Reading newer data as a run's own was read."""

import pandas as pd

from evoforecast.errors import InputError
from evoforecast.fitted.series_model import SeriesModel
from evoforecast.reading import Reading
from evoforecast.reading.batch import Batch
from evoforecast.reading.column_uses import SERIES_COLUMN
from evoforecast.reading.conventions import Conventions
from evoforecast.reading.memory import Continuation, SourceMemory
from evoforecast.reading.new_rows import continued
from evoforecast.reading.notes import Caution
from evoforecast.reading.records import Records
from evoforecast.series import Series
from evoforecast.series.frequency import DAY, step_seconds
from evoforecast.series.periods import zone_name
from evoforecast.settings import Json


def _options(model: SeriesModel, overrides: Json) -> Reading:
    history, source = model.history.series, model.source
    zone = history.times.tz or (source.memories[0].tail.index.tz if source.memories else None)
    settings = source.reading | {"target": history.name, "timezone": source.reading["timezone"] or zone_name(zone)}
    if source.memories and source.memories[0].conventions.is_wide:
        settings |= {"target": source.reading["target"], "wide": True}
    if not overrides.get("sources"):
        # Without the further sources, their columns must stand in the one table.
        settings |= {"known": list(history.known), "past": list(history.past)}
    if not source.memories and step_seconds(history.freq) > DAY:
        settings["stamps"] = "start"  # Run format 1 moved no weekly stamps, whatever their header said.
    return Reading.parse(settings | overrides)


def _cautions(notes: list[str]) -> list[str]:
    return [note for note in notes if isinstance(note, Caution)]


def read_batch(model: SeriesModel, overrides: Json, frame: pd.DataFrame | None, notes: list[str]) -> Batch:
    """The new rows, read with the run's settings except where `overrides` say otherwise."""
    options, said = _options(model, overrides), list[str]()
    # Run format 1 kept no conventions, and knew one word for the end of a period.
    batch = Batch.read(
        options, frame, said, model.source.memories, Conventions(ending_words=("ending",), remembered=True)
    )
    notes += _cautions(said)
    chosen = model.source.reading["where"] | {model.source.reading["by"] or SERIES_COLUMN: model.source.series_name}
    for column, value in options.where.items():
        if chosen.get(column) not in (None, value) and len(batch.series) == 1 and None in batch.series:
            notes.append(f"The run is of the rows where {column} is '{chosen[column]}', but these have '{value}'.")
    return batch


def records_of(name: str | None, batch: Batch, notes: list[str]) -> Records:
    """Return the rows of the one series that the model forecasts."""
    names = list(batch.series)
    if name in batch.series:
        if len(names) > 1:
            notes.append(f"The run is of the series '{name}', so {len(names) - 1} others are skipped.")
        return batch.series[name]
    if len(names) == 1 and None in (names[0], name):
        return batch.series[names[0]]
    if name is None:
        raise InputError(f"The run is of one series, but the data has {names[:10]}. Pick one with --where.")
    raise InputError(
        f"The run is of the series '{name}', but the data has only {names[:10]}. Give its rows, or run again on these."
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
