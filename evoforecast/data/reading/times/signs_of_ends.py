"""Signs in a file that its times mark the ends of their periods."""

import re

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution, say
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.table import Table, name_words
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.options import Source
from evoforecast.data.reading.times.columns import Role
from evoforecast.data.reading.times.grammar import is_date
from evoforecast.data.reading.times.parsing import parse_times
from evoforecast.data.reading.times.stamps import Times
from evoforecast.data.reading.times.zones import zone_in

_DAY = np.timedelta64(1, "D")
_STARTING_WORDS = {"start", "starting", "begin", "beginning", "from", "inicio", "von"}
_SAYS_ENDS = re.compile(
    r"\b(end of (the |each )?(period|interval|hour)(?!\s*[:=]? ?\d)"
    r"|(hour|period|interval|time)[- ]ending(?!\s*:? ?\d))",
    re.IGNORECASE,
)
LARGEST_OFFSET = np.timedelta64(14, "h")


def _closing_midnights(wall: np.ndarray) -> bool:
    """Whether each day's rows begin after 00:00, rise, and end on a 00:00 of the same date."""
    distinct = wall[np.r_[True, wall[1:] != wall[:-1]]]
    dates = distinct.astype("datetime64[D]")
    midnights = np.flatnonzero(distinct == dates)
    if not len(midnights) or midnights[0] < 2:
        return False
    follow_same_date = (dates[midnights - 2] == dates[midnights]) & (distinct[midnights - 2] < distinct[midnights - 1])
    _, first_rows = np.unique(dates, return_index=True)
    return bool(follow_same_date.all() and not np.isin(first_rows, midnights).any())


def _utc(times: Times, zone: str | None) -> np.ndarray | None:
    if np.isfinite(times.offset).all():
        return times.wall - times.offset.astype("m8[s]")
    if zone is None:
        return None
    local = pd.DatetimeIndex(times.wall).tz_localize(zone, "NaT", "NaT")
    return local.tz_convert(None).to_numpy("datetime64[s]")


def _twin_says_ends(
    table: Table, name: str, times: Times, zone: str | None, options: Source, conventions: Conventions
) -> bool:
    """Whether the column `name`, which is called an end, holds the same moments as `times`."""
    try:
        twin = parse_times(Table(table.name, table.cells), {Role.DATE: name}, None, options, conventions)
    except InputError:
        return False
    if (twin.wall == times.wall).mean() > 0.9:
        return True
    ours, theirs = _utc(times, zone), _utc(twin, zone_in(name))
    if ours is not None and theirs is not None:
        return bool((ours == theirs).mean() > 0.9)
    if theirs is not None and np.median(np.abs(twin.wall - times.wall)) <= LARGEST_OFFSET:
        caution(
            f"'{name}' gives the periods' ends in another zone. If the times that are used end them too, give "
            "--stamps end; --timezone would settle it."
        )
    return False


def find_ends(
    table: Table,
    time_names: list[str],
    unused: list[str],
    times: Times,
    zone: str | None,
    options: Source,
    conventions: Conventions,
) -> tuple[Times, bool]:
    """Return the times, with any closing midnight moved to the next day, and whether the file shows them to be ends."""
    if times.are_starts:
        return times, False
    is_known = list(conventions.ending_columns) == time_names
    if (is_known and conventions.midnight_closes_day) or (
        not conventions.remembered and _closing_midnights(times.wall)
    ):
        is_midnight = times.wall == times.wall.astype("datetime64[D]")
        times = times._replace(wall=times.wall + is_midnight * _DAY, end_at_24=True)
        conventions.midnight_closes_day = True
        conventions.ending_columns = tuple(time_names)
        say("Each day's last row is stamped 00:00, which is taken as the midnight that ends it.")
    # A run's few new rows are read as its own were.
    if is_known or options.stamps or conventions.remembered:
        return times, is_known
    twins = [
        name
        for name in unused
        if name_words(name) & set(conventions.ending_words) and is_date(as_text(table.cells[name].head(1)).iloc[0])
    ]
    named_as_starts = any(name_words(name) & _STARTING_WORDS for name in time_names)
    if times.end_at_24:
        evidence = "The days run up to their closing midnight"
    elif not named_as_starts and (said := _SAYS_ENDS.search(" ".join(map(" ".join, table.preamble)))):
        evidence = f"The text above the header says '{said[0]}'"
    elif twins and not named_as_starts and _twin_says_ends(table, twins[0], times, zone, options, conventions):
        evidence = f"'{twins[0]}' holds the same moments and is called an end"
    else:
        return times, False
    conventions.ending_columns = tuple(time_names)
    say(f"{evidence}, so times are taken to end their period. If they start it, give --stamps start.")
    return times, True


def runs_to_midnight(times: pd.DatetimeIndex, step: float) -> bool:
    """Tell whether sorted times begin one step after a midnight and end on one, as whole days of ends do."""
    first, last = (time.tz_localize(None) for time in (times[0], times[-1]))
    return bool((first - first.normalize()).total_seconds() == step and last == last.normalize())
