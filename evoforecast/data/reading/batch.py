"""The parsed rows of all sources, and how they were read."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import quoted
from evoforecast.data.reading.alignment.grid import Rows
from evoforecast.data.reading.categories import covariates_of
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.files import expand, tables_in
from evoforecast.data.reading.formats.frames import table_of_frame
from evoforecast.data.reading.formats.table import Table
from evoforecast.data.reading.issues import latest_issues, without_repeated_issues
from evoforecast.data.reading.merging import merged_rows
from evoforecast.data.reading.options import Reading, Source
from evoforecast.data.reading.records import Records, gather
from evoforecast.data.reading.times.zones import check_zone
from evoforecast.data.reading.timing import timed_rows

NOT_FOR_NEW_ROWS = {"files", "sources", "start", "end"}
SMALL_FILE = 10_000


@dataclass(frozen=True)
class DataSource:
    """How a model's data was read, so that new rows are read alike.

    Attributes:
        reading: The settings of reading.
        series_name: What the data called the series, if anything.
        conventions: Those of each source, the target's first.
        further: All rows so far of each further source.
    """

    reading: Json
    series_name: str | None
    conventions: tuple[Conventions, ...]
    further: tuple[Rows, ...] = ()

    def without(self, columns: list[str]) -> Self:
        """Return it for a model that needs none of those covariates."""
        conventions = tuple(replace(one, dropped=tuple(columns)) for one in self.conventions)
        further = tuple(rows._replace(frame=rows.frame.drop(columns=columns, errors="ignore")) for rows in self.further)
        return replace(self, conventions=conventions, further=further)


class FurtherSource(NamedTuple):
    """A source of covariates: its number from 1, its settings, its records, their rows, and those before."""

    number: int
    options: Source
    records: Records
    rows: Rows
    earlier: Rows | None
    conventions: Conventions

    @classmethod
    def read(
        cls, number: int, options: Source, zone: str | None, conventions: Conventions, earlier: Rows | None
    ) -> Self:
        """Read the source's files. `earlier` rows count only if they have its columns."""
        records = gather(_tables(options), options, conventions)
        columns = records.stamped.values.columns
        if earlier and not all(covariates_of([column], earlier.frame) for column in columns):
            earlier = None
        records = records.with_indicators()
        records = without_repeated_issues(records, options) if records.issued else records
        latest = latest_issues(records) if records.issued else records
        rows = timed_rows(latest, options, options.timezone or zone, earlier.freq if earlier else None)
        return cls(number, options, records, rows, earlier, conventions)

    @property
    def all_rows(self) -> Rows:
        """The earlier rows with the new ones."""
        return merged_rows(self.earlier, self.rows, self.conventions.text_columns)


def _tables(source: Source) -> Iterable[Table]:
    if not source.files:
        raise InputError("No data was given. Name a file.")
    return (table for path in expand(source.files) for table in tables_in(path, source))


def _has_failed(source: Source) -> bool:
    """Whether a feed has left no file, or none with more than a header."""
    try:
        paths = expand(source.files)
    except InputError:
        return True
    return all(
        path.stat().st_size < SMALL_FILE and path.read_bytes().strip().count(b"\n") == 0 and path.suffix == ".csv"
        for path in paths
    )


@dataclass(frozen=True)
class Batch:
    """Everything that was read: the target's records by series, and the further sources that they share."""

    options: Reading
    series: dict[str | None, Records]
    conventions: Conventions
    further: list[FurtherSource]

    @classmethod
    def read(cls, options: Reading, frame: pd.DataFrame | None, earlier: DataSource | None = None) -> Self:
        """Parse `frame`, or else the files. Rows that follow `earlier` ones keep their conventions."""

        def conventions_of(number: int) -> Conventions:
            if earlier is None:
                return Conventions()
            text_columns = tuple(name for one in earlier.conventions for name in one.text_columns)
            shown = earlier.conventions[number] if number < len(earlier.conventions) else Conventions()
            return replace(shown, text_columns=text_columns, dropped=earlier.conventions[0].dropped, remembered=True)

        for source in (options, *options.sources):
            if source.timezone:
                check_zone(source.timezone)
            if source.delay and not (source.past or source.issued):
                raise InputError("delay needs past covariates or issued in its source. For a late target, give --gap.")
        conventions, rows_before = conventions_of(0), dict(enumerate(earlier.further if earlier else (), 1))
        tables = _tables(options) if frame is None else [table_of_frame("the DataFrame", frame)]
        target = gather(tables, options, conventions)
        further = []
        for number, source in enumerate(options.sources, 1):
            if earlier and source.known and not source.past and _has_failed(source):
                caution(f"{quoted(source.files)} is missing or empty, so {quoted(source.known)} has no new values.")
            else:
                further.append(
                    FurtherSource.read(
                        number, source, options.timezone, conventions_of(number), rows_before.get(number)
                    )
                )
        return cls(options, target.by_series(), conventions, further)

    def columns(self, records: Records, kind: str) -> list[str]:
        """Return the `known`, `past` or `rivals` columns of one series' records and of the further sources."""
        return [name for one in (records, *(source.records for source in self.further)) for name in getattr(one, kind)]

    def source(self, earlier: DataSource | None = None) -> DataSource:
        """Return what to keep, to read the rows that follow these."""
        conventions = (self.conventions, *(source.conventions for source in self.further))
        further = tuple(source.all_rows for source in self.further)
        if earlier is None:
            reading = self.options.model_dump(include=set(Reading.model_fields) - NOT_FOR_NEW_ROWS)
            return DataSource(reading, None, conventions, further)
        by_number = dict(enumerate(earlier.conventions)) | {0: self.conventions}
        by_number |= {source.number: source.conventions for source in self.further}
        rows = dict(enumerate(earlier.further, 1)) | {source.number: source.all_rows for source in self.further}
        return replace(earlier, conventions=tuple(by_number.values()), further=tuple(rows.values()))
