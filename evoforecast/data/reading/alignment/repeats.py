"""Rows that share a time."""

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast.data.reading.notes import Caution
from evoforecast.data.reading.options import Source


def without_repeats(frame: pd.DataFrame, options: Source, hint: str | None, notes: list[str]) -> pd.DataFrame:
    """Sorted, with one row per time. `hint` says how the file tells apart the rows of one time."""
    if not frame.index.is_monotonic_increasing:
        notes.append("Rows were sorted by time.")
        frame = frame.sort_index(kind="stable")
    if frame.index.is_unique:
        return frame
    groups = frame.groupby(level=0)
    count = int(frame.index.duplicated().sum())
    if options.repeats:
        notes.append(Caution(f"{count} rows repeat a time; the {options.repeats} of each time is used."))
        return groups.sum(min_count=1) if options.repeats == "sum" else groups.agg(options.repeats)
    if (conflicts := (groups.max() > groups.min()).any(axis=1)).any():
        clocks = "give --timezone if clocks changed then, or " if frame.index.tz is None and not hint else ""
        raise InputError(
            f"The time {conflicts.idxmax()} is repeated with different values ({conflicts.sum()} times are). "
            f"{hint or 'Correct the file'}; or {clocks}merge them with --repeats mean, sum, first or last."
        )
    notes.append(Caution(f"Dropped {count} rows that repeat another."))
    return groups.first()
