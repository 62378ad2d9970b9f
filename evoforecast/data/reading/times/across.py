"""Tables with hours, days or months across their columns."""

import re
from itertools import groupby

import numpy as np
import pandas as pd

from evoforecast._utils.limits import Limit
from evoforecast._utils.notes import caution, say
from evoforecast.data.reading.formats.numbers import looks_numeric
from evoforecast.data.reading.formats.table import Table, folded
from evoforecast.data.reading.formats.text import TEXT, as_text
from evoforecast.data.reading.times.grammar import MONTHS, is_clock, is_date

VALUE = "value"
_NUMBERED = re.compile(r"(?:h|he|hr|hour|hora|d|day|dia|p|period)?(\d{1,3})h?")
_SECOND_SHOWING = re.compile(r"(.*\d)[ _-]*(?:\(\d+\)|\(?(?:[abx*]|dst|bis)\)?)", re.I)
"""A mark on the columns of the hour that the clocks repeat, such as H2DST or 3B; or that of a name given twice."""


def _unmarked(name: str) -> str:
    match = _SECOND_SHOWING.fullmatch(name)
    return match[1] if match else name


def _across(names: list[str]) -> tuple[str, dict[str, str]] | None:
    """What runs across the columns, and each such column's label."""
    numbered = {name: match[1] for name in names if (match := _NUMBERED.fullmatch(folded(_unmarked(name))))}
    numbers = [number for number, _ in groupby(map(int, numbered.values()))]
    clocks = {name: _unmarked(name) for name in names if is_clock(_unmarked(name))}
    if len(set(clocks.values())) >= 4 and len(clocks) > len(numbered):
        return "clock", clocks
    is_one_run = (
        len(numbers) >= 23 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    )
    if is_one_run and len(numbered) <= len(numbers) + 1:
        return "day" if 28 <= len(numbers) <= 31 else "clock", numbered
    if len(dates := [name for name in names if not looks_numeric(name) and is_date(name)]) >= 2:
        return "date", {name: name for name in dates}
    months = [name for name in names if folded(name) in MONTHS]
    return ("month", {name: name for name in months}) if len(months) == 12 else None


def unpivot(table: Table) -> None:
    """Turn a table with times across its columns into one row per time. Any other is left as it is."""
    if not (found := _across(list(table.cells.columns))):
        return
    (role, labels), cells = found, table.cells
    Limit.ROWS.check(len(cells) * len(labels), table.name)
    long = cells.drop(columns=list(labels)).iloc[np.repeat(np.arange(len(cells)), len(labels))]
    title = "hour" if role == "clock" else role
    values = pd.Series(cells[list(labels)].to_numpy().ravel(), long.index)
    values = values.infer_objects()
    times = pd.array(np.tile(list(labels.values()), len(cells)), TEXT)
    table.cells = long.assign(**{title: times, VALUE: values if values.dtype.kind in "fiu" else as_text(values)})
    if (is_second := pd.Index(labels.values()).duplicated()).any():
        # The column of the repeated hour is empty, or zero, on every other day.
        is_blank = as_text(table.cells[VALUE]).str.strip().str.fullmatch(r"|-|0+([.,]0*)?").to_numpy()
        table.cells = table.cells[~(np.tile(is_second, len(cells)) & is_blank)]
    say(f"The {title}s run across {len(labels)} columns.")
    places = np.flatnonzero(cells.columns.isin(labels))
    for name in cells.columns[places[0] : places[-1]].difference(list(labels)):
        if as_text(cells[name]).head(1000).map(looks_numeric).any():
            caution(f"The column '{name}' stands among the {title}s but is none, so it is not read.")
    table.times_across = True
