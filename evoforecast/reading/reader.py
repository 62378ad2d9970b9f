"""Files or a DataFrame to regular series."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evoforecast.errors import InputError
from evoforecast.reading.clocks import check_zone, on_the_clock
from evoforecast.reading.files import expand, table_of_frame, tables_in
from evoforecast.reading.grid import regularise, without_repeats
from evoforecast.reading.joining import align
from evoforecast.reading.options import Reading, Source
from evoforecast.reading.records import Records, gather
from evoforecast.reading.table import Table
from evoforecast.series import Series
from evoforecast.series.calendar import holiday_dates
from evoforecast.series.frequency import default_season, parse_frequency


@dataclass(frozen=True)
class Loaded:
    """A series, its name among several, and what the reader has to say about it."""

    series: Series
    group: str | None
    notes: list[str]


def moment(text: str, setting: str, times: pd.DatetimeIndex, end_of_period: bool = False) -> pd.Timestamp:
    """A time given as a setting, on the series' clock. As an end, a date includes its whole day."""
    try:
        if not text[:4].isdigit():
            raise ValueError(text)
        time = pd.Timestamp(text)
    except ValueError:
        raise InputError(
            f"{setting} is '{text}', which is not a time. Write it as 2019-01-31 or '2019-01-31 06:00'."
        ) from None
    time = pd.Period(text).end_time.floor("s") if end_of_period and len(text) <= 10 else time
    if time.tz is None:
        return time.tz_localize(times.tz, True, "shift_forward")
    return time.tz_convert(times.tz) if times.tz else time.tz_localize(None)


def _tables(source: Source) -> Iterable[Table]:
    if not source.files:
        raise InputError("No data was given. Name a file.")
    return (table for path in expand(source.files) for table in tables_in(path, source))


def read_series(options: Reading, frame: pd.DataFrame | None = None) -> list[Loaded]:
    """One series, or one for each value of the `by` column. All are checked before any is returned."""
    for source in (options, *options.sources):
        if source.timezone:
            check_zone(source.timezone)
    if options.country:
        holiday_dates(options.country, 2020, 2020)
    notes: list[str] = []
    records = gather(_tables(options) if frame is None else [table_of_frame("the DataFrame", frame)], options, notes)
    extras = [_read_source(source, options.timezone, notes) for source in options.sources]
    groups = records.stamps.groupby("group", sort=False).indices if "group" in records.stamps else {}
    if len(groups) <= 1 and not options.by:
        return [Loaded(_assemble(records, extras, options, notes), None, notes)]
    loaded = []
    for group, rows in groups.items():
        own = list(notes)
        try:
            loaded.append(Loaded(_assemble(records.rows(rows), extras, options, own), str(group), own))
        except InputError as error:
            raise InputError(f"Series '{group}': {error}") from None
    return loaded


def _read_source(source: Source, local_zone: str | None, notes: list[str]) -> tuple[Source, Records, pd.DataFrame]:
    records = gather(_tables(source), source, notes)
    frame = without_repeats(on_the_clock(records, source.timezone or local_zone, notes), source, records.keys, notes)
    return source, records, frame.tz_convert(local_zone) if local_zone and frame.index.tz else frame


def _assemble(
    records: Records, extras: list[tuple[Source, Records, pd.DataFrame]], options: Reading, notes: list[str]
) -> Series:
    frame = on_the_clock(records, options.timezone, notes)
    if options.start:
        frame = frame[frame.index >= moment(options.start, "start", frame.index)]
    if options.end:
        frame = frame[frame.index <= moment(options.end, "end", frame.index, end_of_period=True)]
    if frame.empty:
        raise InputError("No rows lie between --start and --end. Widen them.")
    frame = without_repeats(frame, options, records.keys, notes)
    frame, freq = regularise(frame, parse_frequency(options.freq) if options.freq else None, options, notes)
    name, known, past = frame.columns[0], list(records.known), list(records.past)
    for source, extra, values in extras:
        if clash := set(values.columns) & set(frame.columns):
            raise InputError(f"Two sources have the column '{clash.pop()}'. Give one another name with rename.")
        aligned = align(values, extra.past, frame.index, freq, source, notes)
        frame = pd.concat([frame.reindex(aligned.index), aligned], axis=1)
        known, past = known + extra.known, past + extra.past
    observed = np.flatnonzero(frame[name].notna())
    if not len(observed):
        raise InputError(f"The column '{name}' has no values. Choose another with --target.")
    first, count = observed[0], observed[-1] + 1 - observed[0]
    frame = frame.iloc[first:] if known else frame.iloc[first : first + count]
    for column in (*known, *past):
        if frame[column].iloc[:count].nunique() <= 1:
            notes.append(f"'{column}' is constant or empty, so it cannot help the models.")
    notes.append(
        f"'{name}': {len(observed):,} values in steps of {freq}, from {frame.index[0]} to {frame.index[count - 1]}; "
        f"{count - len(observed):,} missing."
    )
    return Series(
        pd.DatetimeIndex(frame.index).as_unit("us"),
        frame[name].to_numpy(np.float64, copy=True)[:count],
        freq,
        options.season or default_season(freq),
        {column: frame[column].to_numpy(np.float64, copy=True) for column in known},
        {column: frame[column].to_numpy(np.float64, copy=True)[:count] for column in past},
        name,
        options.country,
    )
