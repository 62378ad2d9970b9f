"""Delimited text: its separator and cells."""

import csv
import io
import re
from collections import Counter
from itertools import zip_longest

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast.data.reading.formats.header import SAMPLE_ROWS, CellKind, cell_kind, find_header
from evoforecast.data.reading.formats.table import Table, unique_names
from evoforecast.data.reading.formats.text import TEXT
from evoforecast.data.reading.options import Source
from evoforecast.data.reading.times.columns import is_named_as_date

SEPARATORS = (",", ";", "\t", "|", " ")


def _holds_cells(cell: str, separator: str) -> bool:
    """Whether the separator parts times or numbers in the cell, and is no mere letter of a code such as `DE|LU`."""
    kinds = [cell_kind(part.strip('"')) for part in cell.split(separator)] if separator in cell else []
    return CellKind.TIME in kinds or (bool(kinds) and CellKind.TEXT not in kinds)


def _is_comma_row(cell: str) -> bool:
    """Whether the cell is a time with further cells after it, and no date such as `Monday, 5 May`."""
    parts = cell.split(",")
    return len(parts) > 1 and ", " not in cell and any(cell_kind(part.strip('"')) == CellKind.TIME for part in parts)


def _fitness(lines: list[str], separator: str) -> float:
    """How evenly the separator cuts lines into cells that are numbers or times."""
    try:
        rows = [row for row in csv.reader(lines, delimiter=separator, skipinitialspace=True) if row][-40:]
    except csv.Error:
        return 0.0
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    kinds = [[cell_kind(cell) for cell in row[:30]] for row in rows if len(row) > 1]
    strays = sum(
        _holds_cells(cell, other) for row in rows for cell in row[:30] for other in ";\t|" if other != separator
    )
    if separator == "|":
        strays += sum(_is_comma_row(cell) for row in rows for cell in row[:30])
    typed = sum((row.count(CellKind.NUMBER) + 2 * (CellKind.TIME in row)) / (len(row) + 1) for row in kinds)
    return max(typed - strays, 0) * (sum(len(row) == width for row in rows) + 1) * (0.3 if separator == " " else 1)


def read_delimited(name: str, content: bytes, encoding: str, options: Source) -> Table:
    """Read a CSV file or other delimited text.

    `content` is UTF-8 by now; `encoding` is what the file had.
    """
    Limit.ROWS.check(content.count(b"\n"), name)
    lines = [line.decode() for _, line in zip(range(SAMPLE_ROWS), io.BytesIO(content), strict=False)]
    given = {"tab": "\t", "\\t": "\t", "space": " "}.get(options.separator or "", options.separator)
    if given and len(given) != 1:
        raise InputError(f"The separator '{given}' is not one character. Give --separator one, or 'tab' or 'space'.")
    separator = given or max(SEPARATORS, key=lambda candidate: _fitness(lines, candidate))
    if separator == " ":
        content, separator = _spaces_to_tabs(content), "\t"
        lines = _spaces_to_tabs("".join(lines).encode()).decode().splitlines(keepends=True)
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows, ends = zip(*[(row, reader.line_num) for row in reader], strict=True) if lines else ((), ())
        header = find_header(name, rows, options.header_row)
        skipped = ends[header] if header >= 0 else 0
        width = Counter(len(row) for row in rows[header + 1 :] or rows if row).most_common(1)[0][0]
        titles = list(rows[header]) if header >= 0 else []
        cells = _cells(memoryview(content)[len("".join(lines[:skipped]).encode()) :], separator, width)
    except csv.Error as error:
        raise InputError(f"{name} has a broken quotation or line ({error}). Correct it.") from None
    cells.index += skipped + 1
    notes = []
    if b'"' in content:
        _refuse_swallowed_rows(name, cells, separator)
    if len(titles) == width - 1 and _lacks_name_of_first_column(titles, cells):
        titles = ["", *titles]
        notes.append("The header has no name for the first column, so its names begin at the second.")
    _refuse_spilled_cells(name, cells, len(titles) or width, separator)
    cells = cells.iloc[:, : len(titles) or width]
    cells.columns = unique_names((titles + [""] * width)[: cells.shape[1]])
    where = f"header on line {skipped}" if header >= 0 else "no header"
    note = f"Text in {encoding}, separated by {separator!r}, {where}."
    return Table(name, cells, separator, [note, *notes], list(rows[: max(header, 0)]))


def _spaces_to_tabs(content: bytes) -> bytes:
    """Runs of spaces separate cells, except the one before a clock time and those within quotes."""
    content = re.sub(rb"(?m)^ +| +$", b"", content)
    return re.sub(rb'("[^"\n]*"|\d \d\d?:)| +', lambda match: match[1] or b"\t", content)


def _cells(body: memoryview, separator: str, width: int) -> pd.DataFrame:
    names = [str(number) for number in range(width)]
    try:
        return arrow_csv.read_csv(
            pa.py_buffer(body),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        ).to_pandas(types_mapper=lambda _: TEXT)
    except pa.ArrowInvalid:  # Rows of uneven length, which Python's reader takes.
        rows = csv.reader(io.StringIO(bytes(body).decode()), delimiter=separator, skipinitialspace=True)
        return pd.DataFrame(dict(enumerate(zip_longest(*rows, fillvalue=""))), dtype=TEXT)


def _refuse_spilled_cells(name: str, cells: pd.DataFrame, width: int, separator: str) -> None:
    """A number beyond the last column means that an unquoted separator has shifted its row."""
    for _, column in cells.iloc[:, width:].items():
        if (spilled := column.str.fullmatch(r"-?\d[\d.,:/ TZ+-]*|[.,]\d+")).any():
            raise InputError(
                f"{name}, line {spilled.idxmax()} has more cells than the header's {width}. "
                f"Quote values that contain {separator!r}, add the missing name to the header, or give --header-row."
            )


def _lacks_name_of_first_column(titles: list[str], cells: pd.DataFrame) -> bool:
    """R writes row names under no name. The date's name then stands one place before the dates."""
    sample = cells.head(SAMPLE_ROWS)
    first_row = [cell_kind(cell) for cell in sample.iloc[0]]
    if CellKind.TIME not in first_row[1:] or first_row[0] == CellKind.TIME or (sample.iloc[:, -1] == "").all():
        return False
    return bool(sample.iloc[:, 0].is_unique) and is_named_as_date(titles[first_row.index(CellKind.TIME) - 1])


def _refuse_swallowed_rows(name: str, cells: pd.DataFrame, separator: str) -> None:
    """A quoted cell may hold line breaks, but not lines that are rows of the table."""
    for _, column in cells.items():
        for line, cell in column[column.str.contains("\n", regex=False)].head(SAMPLE_ROWS).items():
            rows = [text.split(separator) for text in cell.split("\n")[1:4]]
            if any({CellKind.TIME, CellKind.NUMBER} <= set(map(cell_kind, row)) for row in rows):
                raise InputError(
                    f"{name}, line {line} opens a quotation that does not close, and so swallows the rows after it. "
                    "Close the quotation, or remove the quote."
                )
