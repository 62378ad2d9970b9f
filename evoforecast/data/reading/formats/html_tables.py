"""HTML tables, which some operators serve under the name .xls."""

import re
from typing import Any

from evoforecast._utils.errors import InputError
from evoforecast.data.reading.formats.spreadsheets import table_of_sheets
from evoforecast.data.reading.formats.table import Table
from evoforecast.data.reading.options import Source

WIDEST_CELL = 100
_OPENING = re.compile(r"\s*<(\?xml|!doctype|!--|html|table|head|body|meta|style|div)", re.I)


def is_markup(text: str) -> bool:
    """Whether the text opens as HTML or XML does."""
    return bool(_OPENING.match(text))


def read_html_table(name: str, text: str, options: Source) -> Table:
    """Read a table of an HTML page. Tables count as sheets, numbered from 1."""
    from lxml import etree, html

    try:
        page = html.fromstring(text.encode(), parser=html.HTMLParser(encoding="utf-8", huge_tree=True))
    except etree.LxmlError as error:
        raise InputError(f"{name} is broken HTML ({error}). Download it again.") from None
    for line_break in page.iter("br", "p", "div"):
        line_break.tail = f" {line_break.tail or ''}"
    tables = page.xpath("descendant-or-self::table[.//tr]")
    sheets = {str(number): _rows(table) for number, table in enumerate(tables, 1)}
    if not sheets:
        raise InputError(f"{name} is a web page or XML without an HTML table. Save the data as CSV or xlsx.")
    return table_of_sheets(name, sheets, options, "HTML table")


def _span(cell: Any, attribute: str, most: int) -> int:
    text = cell.get(attribute, "").strip()
    return min(max(int(text), 1), most) if text.isdigit() else 1


def _rows(table: Any) -> list[list[str]]:
    """A cell that spans rows is repeated in each. One that spans columns stands in the first."""
    elements = table.xpath("tr|*/tr")
    grid: list[dict[int, str]] = [{} for _ in elements]
    for number, element in enumerate(elements):
        column = 0
        for cell in element.xpath("td|th"):
            while column in grid[number]:
                column += 1
            texts = [" ".join(cell.text_content().split())] + [""] * (_span(cell, "colspan", WIDEST_CELL) - 1)
            for row in grid[number : number + _span(cell, "rowspan", len(grid))]:
                row.update(enumerate(texts, column))
    width = max((max(row, default=-1) + 1 for row in grid), default=0)
    return [[row.get(column, "") for column in range(width)] for row in grid]
