"""Whole columns of time stamps, taken apart."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from evoforecast.data.reading.formats.text import TEXT
from evoforecast.data.reading.times.grammar import RESPELLINGS, STAMP, parse_clock, parse_zone
from evoforecast.data.series.frequency import DAY

SECONDS = "datetime64[s]"
SAMPLE_ROWS = 3000
MOST_OFFSETS = 4
"""With more different offsets than this, 10:00-11:00 is an interval and no offset."""
_INTERVAL = re.compile(r".*\d\S*\s+(?:\(\w+\)\s+)?(?:[-\u2013]|to|até)\s+\d.*")


class Times(NamedTuple):
    """The time of each row.

    Attributes:
        wall: What the clock shows; NaT where a row has no time.
        offset: Seconds ahead of UTC; NaN where none is stated.
        are_starts: Whether their very form makes them the starts of their periods.
        end_at_24: Whether the days run up to 24:00, and none begins at 00:00.
    """

    wall: np.ndarray
    offset: np.ndarray
    are_starts: bool = False
    end_at_24: bool = False


def end_at_24(seconds: np.ndarray) -> bool:
    """Tell whether times of day, in seconds, begin within a day and run up to 24:00, but never show 00:00."""
    present = seconds[np.isfinite(seconds)]
    if DAY not in present or 0 in present:
        return False
    runs_forward = (np.diff(present) > 0).sum() >= (np.diff(present) < 0).sum()
    return bool(present[0 if runs_forward else -1] < DAY)


def each_distinct(texts: Any, parse: Callable[[str], Any], dtype: Any) -> np.ndarray:
    """Parse every text, at the cost of the distinct ones."""
    codes, distinct = pd.factorize(pd.Series(texts, dtype=TEXT).fillna(""))
    return np.array([parse(text) for text in distinct], dtype)[codes]


def _respelt(column: pd.Series) -> pa.Array:
    """Only the respellings that a sample needs are made, since each costs a pass over the column."""
    texts = pc.utf8_trim(pa.array(column), " \t\u00a0'\"=\ufeff\u200b")
    for pattern, replacement in RESPELLINGS:
        if pc.any(pc.match_substring_regex(texts[:: max(len(texts) // SAMPLE_ROWS, 1)], pattern)).as_py():
            texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts


def split_stamps(column: pd.Series) -> tuple[pd.Series, np.ndarray, np.ndarray]:
    """Date texts, seconds after midnight and offsets."""
    parts = pc.extract_regex(_respelt(column), STAMP)
    date, clock, zone = (pc.struct_field(parts, name) for name in ("date", "clock", "zone"))
    offset = each_distinct(zone, parse_zone, float)
    if len(np.unique(offset)) > MOST_OFFSETS:
        offset[:] = np.nan
    offset[each_distinct(clock, lambda text: text.endswith("UTC"), bool)] = 0
    return pd.Series(date, dtype=TEXT).fillna(""), each_distinct(clock, parse_clock, float), offset


def are_intervals(column: pd.Series) -> bool:
    """Whether the texts give both ends of a period, of which the start is kept."""
    return bool(np.mean([bool(_INTERVAL.fullmatch(text)) for text in _respelt(column.head(20)).to_pylist()]) > 0.5)


def plus(dates: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The times so many seconds later; NaT where `seconds` is NaN."""
    durations = np.where(np.isnan(seconds), np.timedelta64("NaT", "s"), np.nan_to_num(seconds).astype("m8[s]"))
    return dates.astype(SECONDS) + durations
