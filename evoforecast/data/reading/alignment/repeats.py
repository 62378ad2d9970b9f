"""Rows that share a time."""

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution, say
from evoforecast.data.reading.options import Source


def without_repeats(frame: pd.DataFrame, options: Source, hint: str | None) -> pd.DataFrame:
    """Sorted, with one row per time. `hint` says how the file tells apart the rows of one time."""
    if not frame.index.is_monotonic_increasing:
        say("Rows were sorted by time.")
        frame = frame.sort_index(kind="stable")
    if frame.index.is_unique:
        return frame
    groups = frame.groupby(level=0)
    count = int(frame.index.duplicated().sum())
    if options.repeats:
        caution(f"{count} rows repeat a time; the {options.repeats} of each time is used.")
        return groups.sum(min_count=1) if options.repeats == "sum" else groups.agg(options.repeats)
    if (conflicts := (groups.max() > groups.min()).any(axis=1)).any():
        clocks = "give --timezone if clocks changed then, or " if frame.index.tz is None and not hint else ""
        raise InputError(
            f"The time {conflicts.idxmax()} is repeated with different values ({conflicts.sum()} times are). "
            f"{hint or 'Correct the file'}; or {clocks}merge them with --repeats mean, sum, first or last."
        )
    caution(f"Dropped {count} rows that repeat another.")
    return groups.first()
