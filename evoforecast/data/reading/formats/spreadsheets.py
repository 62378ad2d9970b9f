"""xlsx, xls and ods workbooks."""

import datetime
import io
from typing import Any

import pandas as pd

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.wording import quoted
from evoforecast.data.reading.formats.header import SAMPLE_ROWS, find_header
from evoforecast.data.reading.formats.table import Table, folded, unique_names
from evoforecast.data.reading.formats.text import TEXT
from evoforecast.data.reading.options import Source

Sheets = dict[str, list[list[str]]]
"""Rows of cells, by the sheet's title."""


def _text(cell: Any) -> str:
    """Typed cells in forms that no locale reads another way."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell) if "e" in repr(cell) else f"{cell!r}e0"
    if isinstance(cell, datetime.timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(cell, datetime.datetime):
        # Spreadsheets hold times as fractions of a day, which leaves some a moment short.
        return str((cell + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    return str(cell)


def read_spreadsheet(name: str, content: bytes, options: Source) -> Table:
    """The table in a workbook."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            title: [[_text(cell) for cell in row] for row in workbook.get_sheet_by_name(title).to_python(False)]
            for title in _chosen(workbook.sheet_names, options.sheet)
        }
    except CalamineError as error:
        raise InputError(f"{name} is not a readable workbook ({error}). Save it again, without a password.") from None
    return _table_of_largest(name, sheets, options, "Sheet")


def read_old_workbook(name: str, content: bytes, options: Source) -> Table:
    """The table in a workbook of Excel 2 to 4."""
    import xlrd

    def text_of(cell: Any) -> str:
        is_date = cell.ctype == xlrd.XL_CELL_DATE
        return _text(xlrd.xldate_as_datetime(cell.value, workbook.datemode) if is_date else cell.value)

    try:
        workbook = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
        sheets = {sheet.name: [list(map(text_of, row)) for row in sheet.get_rows()] for sheet in workbook.sheets()}
    except Exception as error:  # xlrd fails in many ways on a damaged file.
        raise InputError(f"{name} is an old workbook that cannot be read ({error}). Save it as xlsx.") from None
    return table_of_sheets(name, sheets, options, "Sheet")


def table_of_sheets(name: str, sheets: Sheets, options: Source, kind: str) -> Table:
    """The table on the sheet that the options name, or else on the only one with much data."""
    chosen = {title: sheets[title] for title in _chosen(list(sheets), options.sheet)}
    return _table_of_largest(name, chosen, options, kind)


def _table_of_largest(name: str, sheets: Sheets, options: Source, kind: str) -> Table:
    # Cover pages and notes are far smaller than the data.
    sizes = {title: sum(cell[:1].isdigit() for row in rows for cell in row) for title, rows in sheets.items()}
    filled = [title for title, size in sizes.items() if 5 * size >= max(sizes.values())]
    if len(filled) > 1:
        raise InputError(f"{name} has data on several sheets: {quoted(filled)}. Choose one with --sheet.")
    rows = sheets[filled[0]]
    header = find_header(name, rows[:SAMPLE_ROWS], options.header_row)
    titles = unique_names(rows[header] if header >= 0 else [""] * len(rows[0]))
    cells = pd.DataFrame(rows[header + 1 :], range(header + 2, len(rows) + 1), titles, dtype=TEXT)
    where = f"header on row {header + 1}" if header >= 0 else "no header"
    return Table(name, cells, None, [f"{kind} '{filled[0]}', {where}."], rows[: max(header, 0)])


def _chosen(titles: list[str], wanted: str | None) -> list[str]:
    if wanted is None:
        return titles
    if named := [title for title in titles if folded(title) == folded(wanted)]:
        return named[:1]
    if wanted.isdigit() and 1 <= int(wanted) <= len(titles):
        return [titles[int(wanted) - 1]]
    raise unknown("sheet", wanted, titles)
