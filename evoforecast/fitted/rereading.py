"""Reading newer data as a run's own was read."""

from dataclasses import replace

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Json
from evoforecast.data.reading import Reading
from evoforecast.data.reading.batch import Batch
from evoforecast.data.reading.column_uses import SERIES_COLUMN
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.exclusion import refuse_periods_outside, without_periods
from evoforecast.data.reading.memory import Continuation, SourceMemory
from evoforecast.data.reading.new_rows import continued
from evoforecast.data.reading.notes import Caution
from evoforecast.data.reading.records import Records
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.periods import zone_name
from evoforecast.fitted.part import SeriesModel


def _options(model: SeriesModel, overrides: Json) -> Reading:
    history, source = model.history.series, model.source
    zone = history.times.tz or (source.memories[0].tail.index.tz if source.memories else None)
    settings = source.reading | {"target": history.name, "timezone": source.reading["timezone"] or zone_name(zone)}
    # The history has its excluded periods, and a rival is needed only if it is an input.
    settings |= {"exclude": None, "rival": None if overrides.get("sources") else list(history.rivals)}
    if source.memories and source.memories[0].conventions.is_wide:
        settings |= {"target": source.reading["target"], "wide": True}
    if not overrides.get("sources"):
        # Without the further sources, their columns must stand in the one table.
        settings |= {"known": history.columns_of(history.known), "past": history.columns_of(history.past)}
    if not source.memories and step_seconds(history.freq) > DAY:
        settings["stamps"] = "start"  # Run format 1 moved no weekly stamps, whatever their header said.
    return Reading.parse(settings | overrides)


def _cautions(notes: list[str]) -> list[str]:
    return [note for note in notes if isinstance(note, Caution)]


def _as_one_source(memories: tuple[SourceMemory, ...]) -> tuple[SourceMemory, ...]:
    """The further sources' columns may come in the target's table, which must then know their categories."""
    if not memories:
        return ()
    conventions = replace(
        memories[0].conventions,
        categories={name: found for one in memories for name, found in one.conventions.categories.items()},
        rare_categories={name: found for one in memories for name, found in one.conventions.rare_categories.items()},
    )
    return (replace(memories[0], conventions=conventions), *memories[1:])


def read_batch(model: SeriesModel, overrides: Json, frame: pd.DataFrame | None, notes: list[str]) -> Batch:
    """The new rows, read with the run's settings except where `overrides` say otherwise."""
    options, said = _options(model, overrides), list[str]()
    memories = model.source.memories if options.sources else _as_one_source(model.source.memories)
    # Run format 1 kept no conventions, and knew one word for the end of a period.
    batch = Batch.read(options, frame, said, memories, Conventions(ending_words=("ending",), remembered=True))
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
    if len(batch.series) == 1:
        refuse_periods_outside(batch.options.exclude or (), [series])
    series = without_periods(series, batch.options.exclude or ())
    if series.is_excluded[-1]:
        notes.append("The latest values lie in an excluded period, so the forecast rests on those before it.")
    return series, gridded.memories(series) + memories[len(gridded.sources) :]
