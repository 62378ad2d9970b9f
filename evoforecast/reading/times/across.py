"""Tables with hours, days or months across their columns."""

import re

import numpy as np
import pandas as pd

from evoforecast.reading import limits
from evoforecast.reading.formats.numbers import looks_numeric
from evoforecast.reading.formats.table import Table, folded
from evoforecast.reading.formats.text import TEXT, as_text
from evoforecast.reading.times.grammar import MONTHS, is_clock, is_date

VALUE = "value"
_NUMBERED = re.compile(r"(?:h|he|hr|hour|hora|d|day|dia|p|period)?(\d{1,3})h?")


def _across(names: list[str]) -> tuple[str, dict[str, str]] | None:
    """What runs across the columns, and each such column's label."""
    numbered = {name: match[1] for name in names if (match := _NUMBERED.fullmatch(folded(name)))}
    numbers = [int(number) for number in numbered.values()]
    if len(clocks := [name for name in names if is_clock(name)]) >= 4 and len(clocks) > len(numbered):
        return "clock", {name: name for name in clocks}
    if len(numbers) >= 23 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers))):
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
    limits.check(f"The number of cells in {table.name}", len(cells) * len(labels), limits.ROWS)
    long = cells.drop(columns=list(labels)).iloc[np.repeat(np.arange(len(cells)), len(labels))]
    title = "hour" if role == "clock" else role
    values = pd.Series(cells[list(labels)].to_numpy().ravel(), long.index)
    values = values.infer_objects()
    times = pd.array(np.tile(list(labels.values()), len(cells)), TEXT)
    table.cells = long.assign(**{title: times, VALUE: values if values.dtype.kind in "fiu" else as_text(values)})
    table.notes.append(f"The {title}s run across {len(labels)} columns.")
    table.times_across = True
