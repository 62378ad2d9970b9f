"""Several tables below one another in one file, each under a header."""

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution, say
from evoforecast._utils.wording import listed
from evoforecast.data.reading.formats.table import Table, folded
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.times.stamps import Times

FEWEST_SHARED = 0.5
"""Tables are for the same times if they share this much of the smallest one's."""


def one_of_stacked_tables(table: Table, value_column: str, times: Times, sheet: str | None) -> tuple[Times, str | None]:
    """Keep the table that `sheet` numbers, if the file has several for the same times.

    Returns:
        The times that are left and, if a table must still be chosen, the advice on how.
    """
    untimed = np.isnat(times.wall)
    if not untimed.any() or table.times_across:
        return times, None
    is_header = np.zeros(len(untimed), bool)
    is_header[untimed] = as_text(table.cells[value_column][untimed]).str.contains(r"[A-Za-z]{2}")
    headers, numbers = np.unique(is_header.cumsum()[~untimed], return_inverse=True)
    keys = pd.DataFrame({"time": times.wall[~untimed], "table": numbers}).drop_duplicates()
    if keys["time"].duplicated().sum() < FEWEST_SHARED * keys["table"].value_counts().min() or len(headers) < 2:
        return times, None  # Files that were joined end to end continue one another.
    titles = as_text(table.cells[value_column][is_header])
    has_other_names = folded(value_column) not in map(folded, titles)
    if keys["time"].duplicated().mean() < FEWEST_SHARED / 2 and not has_other_names:
        return times, None
    first_lines = [str(table.cells.index[~untimed][numbers == number][0]) for number in range(len(headers))]
    advice = (
        f"{table.name} holds {len(headers)} tables under repeated headers, from lines {listed(first_lines)}. "
        f"Choose one with --sheet 1 to {len(headers)}"
    )
    if has_other_names and (sheet is None or table.separator is None):
        caution(
            f"Another table follows from line {first_lines[1]}, with '{titles.iloc[-1]}' in the place of "
            f"'{value_column}'. Only the first is read."
        )
        sheet = "1"
    # In a workbook, `sheet` has chosen the sheet already.
    elif table.separator is None:
        return times, f"{table.name} holds {len(headers)} tables under repeated headers. Put each on its own sheet"
    if sheet is None:
        return times, advice
    if not sheet.isdigit() or not 1 <= int(sheet) <= len(headers):
        raise InputError(f"{advice}.")
    kept = np.flatnonzero(~untimed)[numbers == int(sheet) - 1]
    table.cells = table.cells.iloc[kept]
    say(f"Table {sheet} of {len(headers)} is read, from line {table.cells.index[0]}, under the first's names.")
    return times._replace(wall=times.wall[kept], offset=times.offset[kept]), None
