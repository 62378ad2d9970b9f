"""HTML tables, which some operators serve under the name .xls."""

import re

from evoforecast.errors import InputError
from evoforecast.reading.formats.spreadsheets import table_of_sheets
from evoforecast.reading.formats.table import Table
from evoforecast.reading.options import Source

WIDEST_CELL = 100
_OPENING = re.compile(r"\s*<(\?xml|!doctype|!--|html|table|head|body|meta|style|div)", re.I)


def is_markup(text: str) -> bool:
    """Whether the text opens as HTML or XML does."""
    return bool(_OPENING.match(text))


def read_html_table(name: str, text: str, options: Source) -> Table:
    """Tables count as sheets, numbered from 1."""
    from lxml import etree, html

    try:
        page = html.fromstring(text.encode(), parser=html.HTMLParser(encoding="utf-8", huge_tree=True))
    except etree.LxmlError as error:
        raise InputError(f"{name} is broken HTML ({error}). Download it again.") from None
    sheets = {}
    for number, table in enumerate(page.xpath("descendant-or-self::table[.//tr]"), 1):
        rows = [
            [text for cell in row.xpath("td|th") for text in _spread(cell.text_content(), cell.get("colspan", ""))]
            for row in table.xpath("tr|*/tr")
        ]
        if table.xpath(".//td[@rowspan > 1]"):
            raise InputError(f"{name} merges cells across rows, which is not supported. Save it as xlsx or CSV.")
        width = max(map(len, rows), default=0)
        sheets[str(number)] = [row + [""] * (width - len(row)) for row in rows]
    if not sheets:
        raise InputError(f"{name} is a web page or XML without an HTML table. Save the data as CSV or xlsx.")
    return table_of_sheets(name, sheets, options, "HTML table")


def _spread(text: str, columns: str) -> list[str]:
    span = min(int(columns), WIDEST_CELL) if columns.isdigit() else 1
    return [" ".join(text.split())] + [""] * (span - 1)
