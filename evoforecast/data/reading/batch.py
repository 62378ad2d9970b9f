"""The rows of all sources, and putting one series of them on its grid."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast.data.reading.alignment.grid import Rows, regularise
from evoforecast.data.reading.alignment.joining import align
from evoforecast.data.reading.categories import indicator_names
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.files import expand, tables_in
from evoforecast.data.reading.formats.frames import table_of_frame
from evoforecast.data.reading.formats.table import Table, split_names
from evoforecast.data.reading.issues import delay_seconds, latest_issues, vintages_of, without_repeated_issues
from evoforecast.data.reading.memory import Continuation, SourceMemory
from evoforecast.data.reading.options import Reading, Source
from evoforecast.data.reading.records import Records, gather
from evoforecast.data.reading.register import consumption
from evoforecast.data.reading.times.zones import check_zone
from evoforecast.data.reading.timing import timed_rows
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import parse_frequency, step_seconds, steps_per_day
from evoforecast.data.series.vintages import Vintages


class SourceRows(NamedTuple):
    """A source's rows, with its settings and what they showed of its conventions."""

    options: Source
    records: Records
    rows: Rows
    conventions: Conventions


class Gridded(NamedTuple):
    """One series on its grid, the target first, and the rows of each source that it came from."""

    frame: pd.DataFrame
    freq: str
    sources: list[SourceRows]

    @property
    def known(self) -> list[str]:
        return [name for source in self.sources for name in source.records.known]

    @property
    def past(self) -> list[str]:
        return [name for source in self.sources for name in source.records.past]

    @property
    def categories(self) -> dict[str, list[str]]:
        """The indicators of each column of text."""
        return {
            column: indicator_names(column, source.conventions)
            for source in self.sources
            for column in source.conventions.categories
        }

    @property
    def rivals(self) -> list[str]:
        """The columns of others' forecasts of the target."""
        target = self.sources[0]
        named = split_names(getattr(target.options, "rival", None) or (), list(self.frame.columns))
        return list(dict.fromkeys([*target.records.rivals, *(name for name in named if name in self.frame)]))

    @property
    def delays(self) -> dict[str, int]:
        """By how many steps each past covariate is published late, if it is."""
        steps = [
            math.ceil(delay_seconds(source.options, self.freq) / step_seconds(self.freq)) for source in self.sources
        ]
        return {
            name: count
            for source, count in zip(self.sources, steps, strict=True)
            for name in source.records.past
            if count
        }

    def vintages(self, grid: pd.DatetimeIndex) -> dict[str, Vintages]:
        """Return every value of each covariate that has issue times, on that grid."""
        found: dict[str, Vintages] = {}
        for source in self.sources:
            if source.records.issued:
                zone = source.options.timezone or self.sources[0].options.timezone
                found |= vintages_of(source.records, source.options, source.rows.freq, zone, grid, self.freq)
        return found

    def memories(self, series: Series) -> tuple[SourceMemory, ...]:
        """What to keep of each source, to read the rows that follow the series."""
        observed = series.times[: len(series)]
        # New rows need not bring a rival that is no input.
        only_scored = [name for name in self.rivals if name not in (*self.known, *self.past)]
        memories = (SourceMemory.of(source.rows, source.conventions, observed, series.freq) for source in self.sources)
        return tuple(replace(one, tail=one.tail.drop(columns=only_scored, errors="ignore")) for one in memories)


def _tables(source: Source) -> Iterable[Table]:
    if not source.files:
        raise InputError("No data was given. Name a file.")
    return (table for path in expand(source.files) for table in tables_in(path, source))


def _memory_at(memories: Sequence[SourceMemory], number: int) -> SourceMemory | None:
    return memories[number] if number < len(memories) else None


@dataclass(frozen=True)
class Batch:
    """Everything that was read: the target's records by series, and the further sources that they share."""

    options: Reading
    series: dict[str | None, Records]
    conventions: Conventions
    further: list[SourceRows]

    @classmethod
    def read(
        cls,
        options: Reading,
        frame: pd.DataFrame | None,
        notes: list[str],
        memories: Sequence[SourceMemory] = (),
        unremembered: Conventions | None = None,
    ) -> Self:
        """Read `frame`, or else the files. A source without a memory starts from the `unremembered` conventions."""

        def conventions_of(number: int) -> Conventions:
            memory = _memory_at(memories, number)
            return replace(memory.conventions if memory else unremembered or Conventions())

        for source in (options, *options.sources):
            if source.timezone:
                check_zone(source.timezone)
            if source.delay and not (source.past or source.issued):
                raise InputError("delay needs past covariates or issued in its source. For a late target, give --gap.")
        conventions = conventions_of(0)
        tables = _tables(options) if frame is None else [table_of_frame("the DataFrame", frame)]
        target = gather(tables, options, conventions, notes)
        further = []
        for number, source in enumerate(options.sources, 1):
            source_conventions, memory = conventions_of(number), _memory_at(memories, number)
            records = gather(_tables(source), source, source_conventions, notes)
            records = without_repeated_issues(records, source, notes) if records.issued else records
            same = memory is not None and set(memory.tail.columns) == set(records.stamped.values.columns)
            usual = memory.freq if memory and same else None
            rows = timed_rows(
                latest_issues(records) if records.issued else records,
                source,
                source.timezone or options.timezone,
                notes,
                usual,
            )
            further.append(SourceRows(source, records, rows, source_conventions))
        return cls(options, target.by_series(), conventions, further)

    def gridded(self, records: Records, notes: list[str], continuation: Continuation | None = None) -> Gridded:
        """One series with its sources joined: on a grid of its own, or on that of the run which it continues."""
        options = self.options
        if continuation:
            memory = _memory_at(continuation.sources, 0)
            usual = memory.freq if memory else continuation.freq
            rows = timed_rows(records, options, options.timezone, notes, usual, continuation.freq)
            rows = continuation.resumed(_on_clock_of_run(rows, continuation), memory)
            freq, anchor = continuation.freq, continuation.grid[-1]
        else:
            rows = timed_rows(records, options, options.timezone, notes)
            freq, anchor = parse_frequency(options.freq) if options.freq else rows.main_freq or rows.freq, None
        frame = regularise(rows, freq, options, notes, anchor, lenient=bool(options.freq or options.cumulative))
        if options.cumulative:
            frame[frame.columns[0]] = consumption(rows.frame.iloc[:, 0], rows.freq, frame.index, freq, notes)
        sources = [SourceRows(options, records, rows, self.conventions)]
        for number, source in enumerate(self.further, 1):
            source_rows = _in_zone(source.rows, options.timezone or rows.frame.index.tz)
            if continuation:
                source_rows = continuation.resumed(source_rows, _memory_at(continuation.sources, number))
            if clash := set(source_rows.frame.columns) & set(frame.columns):
                raise InputError(f"Two sources have the column '{clash.pop()}'. Give one another name with rename.")
            notes += _assumed_stamps(rows, source_rows)
            aligned = align(source_rows, source.records.past, frame.index, freq, source.options, notes)
            frame = pd.concat([frame.reindex(aligned.index), aligned], axis=1)
            sources.append(source._replace(rows=source_rows))
        return Gridded(frame, freq, sources)


def _in_zone(rows: Rows, zone: object) -> Rows:
    return rows._replace(frame=rows.frame.tz_convert(zone)) if zone and rows.frame.index.tz else rows


def _on_clock_of_run(rows: Rows, continuation: Continuation) -> Rows:
    zone = continuation.grid.tz
    if zone and rows.frame.index.tz is None:
        raise InputError("The model's data has a time zone, but the new data has none. Give --timezone.")
    memory = _memory_at(continuation.sources, 0)
    had_zone = memory is not None and memory.tail.index.tz is not None
    if zone is None and rows.frame.index.tz and not had_zone and steps_per_day(continuation.freq) > 1:
        raise InputError("The new data has a time zone, but the model's data had none. Run again on the new data.")
    return _in_zone(rows, zone)


def _assumed_stamps(target: Rows, source: Rows) -> list[str]:
    unsure = [f"'{rows.frame.columns[0]}'" for rows in (target, source) if not rows.stamps_known]
    if not unsure:
        return []
    return [
        f"For the join, the times of {' and '.join(unsure)} are taken to start their period. If they end it, "
        'give --stamps end, or stamps = "end" in the source.'
    ]
