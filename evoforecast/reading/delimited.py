"""Delimited text: its encoding, separator and cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import zip_longest

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from evoforecast.errors import InputError
from evoforecast.reading import limits
from evoforecast.reading.header import SAMPLE_ROWS, cell_kind, find_header
from evoforecast.reading.options import Source
from evoforecast.reading.table import Table, unique_names

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_WESTERN = set("áàâãäåçéèêëíîïñóôõöøúùûüßæºª°²³µ€£–—’‘“”·\xa0")  # noqa: RUF001
SEPARATORS = (",", ";", "\t", "|", " ")


def detect_encoding(content: bytes) -> str:
    head = content[:4096]
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError:
        # Statistical detection has too little to go on in a file of numbers, so the usual code page goes first.
        sample = b"\n".join(re.findall(rb"[^\n\x80-\xff]{0,40}[\x80-\xff][^\n]*", content[:200_000]))
        text = sample.decode("cp1252", "replace")
        if set(re.findall(r"[^\0-\x7f]", text.lower())) <= _WESTERN and not re.search(r"[^\0-\x7f]{4}", text):
            return "cp1252"
        from charset_normalizer import from_bytes

        guess = from_bytes(sample).best()
        return guess.encoding if guess else "latin-1"
    return "utf-8"


def _as_utf8(name: str, content: bytes, encoding: str) -> bytes:
    try:
        content = content if encoding == "utf-8" and content.isascii() else content.decode(encoding).encode()
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{name} is not text in {encoding} ({error}). Name its encoding with --encoding.") from None
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    if b"\0" in content[:100_000]:
        raise InputError(f"{name} holds NUL bytes, so it is damaged or not text. Export it as CSV, xlsx or Parquet.")
    return (
        content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content
    )


def _fitness(lines: list[str], separator: str) -> float:
    """How evenly the separator cuts lines into cells that are numbers or times."""
    try:
        rows = [row for row in csv.reader(lines, delimiter=separator, skipinitialspace=True) if row][-40:]
    except csv.Error:
        return 0.0
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    kinds = [[cell_kind(cell) for cell in row[:30]] for row in rows if len(row) > 1]
    strays = sum(other in cell for row in rows for cell in row[:30] for other in ";\t|" if other != separator)
    typed = sum((row.count("number") + 2 * ("time" in row)) / (len(row) + 1) for row in kinds)
    return max(typed - strays, 0) * (sum(len(row) == width for row in rows) + 1) * (0.3 if separator == " " else 1)


def read_delimited(name: str, content: bytes, options: Source) -> Table:
    encoding = options.encoding or detect_encoding(content)
    content = _as_utf8(name, content, encoding)
    limits.check(f"The number of rows in {name}", content.count(b"\n"), limits.ROWS)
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
    _refuse_spilled_cells(name, cells, len(titles) or width, separator)
    cells = cells.iloc[:, : len(titles) or width]
    cells.columns = unique_names((titles + [""] * width)[: cells.shape[1]])
    where = f"header on line {skipped}" if header >= 0 else "no header"
    return Table(name, cells, separator, [f"Text in {encoding}, separated by {separator!r}, {where}."])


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
        ).to_pandas()
    except pa.ArrowInvalid:  # Rows of uneven length, which Python's reader takes.
        rows = csv.reader(io.StringIO(bytes(body).decode()), delimiter=separator, skipinitialspace=True)
        return pd.DataFrame(dict(enumerate(zip_longest(*rows, fillvalue=""))), dtype="str")


def _refuse_spilled_cells(name: str, cells: pd.DataFrame, width: int, separator: str) -> None:
    """A number beyond the last column means that an unquoted separator has shifted its row."""
    for _, column in cells.iloc[:, width:].items():
        if (spilled := column.str.fullmatch(r"[\d.,]+")).any():
            raise InputError(
                f"{name}, line {spilled.idxmax()} has more cells than the header's {width}. "
                f"Quote values that contain {separator!r}, or give --header-row."
            )
