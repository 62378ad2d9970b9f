"""Columns of text as numbers, whatever their decimal, thousands and missing marks."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution, say
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.table import Table
from evoforecast.data.reading.formats.text import TEXT
from evoforecast.data.reading.options import Source

MISSING_MARKS = {
    "", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*", "na", "n/a", "n.a.", "n/e", "n/d", "nd", "nan", "nat",  # noqa: RUF001
    "null", "none", "missing", "#n/a", "#n/d", "#value!", "#div/0!", "#ref!", "\\n", "<na>", "inf", "-inf",
}  # fmt: skip
SENTINELS = (-9999.0, -99999.0, -9999.9, -9999.99, -999.0, -999.9)
_TRUTH = {"true": "1", "yes": "1", "sim": "1", "false": "0", "no": "0", "não": "0", "nao": "0"}
CALM = ("calm", "calma", "calmo", "calme", "windstill")
_SPACES = " \u00a0\u202f\u2009'\u2019"
_TIDYING = (
    (r'^[="\']+|"$|[\x{200b}\x{200e}\x{feff}]', ""),
    ("[\u2212\u2013]", "-"),
    (r"(?:R\$|US\$|[$€£])[\s\x{a0}]*|[\s\x{a0}]*(?:%|€|°[CF]?|[kMG]W(?:h|med)?|m/s|EUR|USD|BRL)$", ""),
    (r"^\((.*)\)$", r"-\1"),
    (r"^([\d.,]+)-$", r"-\1"),
    (rf"(\d)[{_SPACES}](\d\d\d)", r"\1\2"),
    (rf"(\d)[{_SPACES}](\d\d\d)", r"\1\2"),
)
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_LOOSE = re.compile(
    rf"[=\"'(+\-\u2212]*(R?[$€£]\s*)?-?(\d{{1,3}}([.,{_SPACES}]\d{{2,3}})*[.,{_SPACES}]\d{{3}}|\d*)([.,]\d*)?([eE][+-]?\d+)?[\")-]?\s*(%|€|°[CF]?|[kMG]Wh?)?"
)


class Ambiguous(InputError):
    """Raised for a file that can be read in two ways; other files of the same set may settle which."""


def looks_numeric(text: str) -> bool:
    """Whether the text could be a number, in any locale."""
    return bool(_LOOSE.fullmatch(text)) and any(map(str.isdigit, text))


def is_word(text: str) -> bool | None:
    """Tell whether a cell is a word, and not a number or what is read as one. None for a mark of a missing value."""
    lowered = text.lower()
    if lowered in MISSING_MARKS:
        return None
    return not (looks_numeric(text) or lowered in _TRUTH or lowered in CALM)


def _tidy(column: pd.Series) -> pd.Series:
    array = pa.array(column)
    if not pc.all(pc.string_is_ascii(array)).as_py():
        array = pc.utf8_normalize(array, "NFKC")
    array = pc.utf8_trim_whitespace(array)
    for pattern, replacement in _TIDYING:
        array = pc.replace_substring_regex(array, pattern, replacement)
    return pd.Series(array, column.index, dtype=TEXT)


def _proven_mark(text: pd.Series) -> set[str]:
    """Decimal marks that some value proves: one that cannot be a thousands mark, or one that follows the other."""
    proven = set()
    for mark, other in (".,", ",."):
        m, o = re.escape(mark), re.escape(other)
        proofs = (
            rf"[+-]?(\d*{m}(\d\d?|\d{{4,}})|(0?|\d{{4,}}){m}\d+|\d+({o}\d{{2,3}})+{m}\d+|\d+({o}\d{{2,3}})+{o}\d{{3}})"
        )
        if text.str.fullmatch(proofs).any():
            proven.add(mark)
    return proven


def _decimal_mark(table: Table, name: str, text: pd.Series, conventions: Conventions) -> str:
    marked = text[text.str.fullmatch(r"[+-]?[\d.,]*[.,]\d+")]
    if marked.empty:
        return "."
    proven = _proven_mark(marked)
    if len(proven) == 2:
        example = marked[marked.str.contains(",", regex=False)]
        raise InputError(
            f"'{name}' mixes decimal points and commas, as in '{example.iloc[0]}' ({table.place(example.index[0])}). "
            "Make them alike."
        )
    if not proven:
        others = [column for _, column in table.cells.iloc[:2000].items() if column.dtype == TEXT]
        proven = _proven_mark(pd.concat(others[:40]).str.strip())
    if len(proven) == 1:
        conventions.decimal = proven.pop()
    if conventions.decimal:
        return conventions.decimal
    # Every value is like 1.234. That is a fraction if it is this kind of file's usual mark and no 987 stands by.
    usual = "," if table.separator == ";" else "."
    if table.separator and marked.str.contains(usual, regex=False).all() and not text.str.fullmatch(r"[1-9]\d\d").any():
        return usual
    raise Ambiguous(
        f"'{marked.iloc[0]}' in '{name}' ({table.place(marked.index[0])}) could have a decimal or a thousands mark. "
        "Say which is the decimal one: --decimal . or --decimal ,"
    )


def _plain_numbers(column: pd.Series, decimal: str | None) -> np.ndarray | None:
    """The fast path: a column that is nothing but numbers, and whose first rows prove a decimal point."""
    head = column.head(2000)
    if decimal == ",":
        return None
    if not decimal and _proven_mark(head) != {"."} and column.str.contains(".", regex=False).any():
        return None
    try:
        array = pa.array(column)
        return np.array(pc.cast(pc.if_else(pc.equal(array, ""), None, array), pa.float64()))
    except pa.ArrowInvalid:
        return None


def _from_text(table: Table, name: str, options: Source, conventions: Conventions) -> np.ndarray:
    text = _tidy(table.cells[name])
    lowered = text.str.lower()
    text = text.mask(lowered.isin(MISSING_MARKS) | table.cells[name].str.strip().isin(options.missing), "")
    text = text.mask(lowered.isin(_TRUTH), lowered[lowered.isin(_TRUTH)].map(_TRUTH))
    if (calm := lowered.isin(CALM) & (text != "")).any():
        say(f"{calm.sum()} values in '{name}' are '{text[calm].iloc[0]}', which is read as no wind: 0.")
        text = text.mask(calm, "0")
    mark = options.decimal or _decimal_mark(table, name, text, conventions)
    thousands = "," if mark == "." else "."
    if mark == "," or text.str.contains(",", regex=False).any():
        say(f"'{mark}' is the decimal mark.")
    grouped = text.str.fullmatch(rf"[+-]?\d{{1,3}}(\{thousands}\d{{2,3}})*\{thousands}\d{{3}}(\{mark}\d*)?")
    wrong = ~grouped & text.str.contains(thousands, regex=False) & ~text.str.contains(r"\de[+-]?\d")
    text = text.mask(grouped, text.str.replace(thousands, "", regex=False)).str.replace(mark, ".", regex=False)
    good = text.str.fullmatch(_NUMBER) & ~wrong
    if len(bad := table.cells[name][~good & (text != "")]):
        garbled = bad[bad.str.contains(r"\d")]
        if len(garbled) or len(bad) > good.sum():
            line, value = next(iter((garbled if len(garbled) else bad).items()))
            raise InputError(
                f"'{value}' in '{name}' ({table.place(line)}) is not a number. Correct it, name it with --missing, "
                "or choose another column."
            )
        caution(f"{len(bad)} words in '{name}', such as '{bad.iloc[0]}', count as missing.")
    return np.array(pc.cast(pa.array(text.where(good)), pa.float64()))


def parse_numbers(table: Table, name: str, options: Source, conventions: Conventions) -> np.ndarray:
    """A column's numbers; NaN where missing."""
    column = table.cells[name]
    if pd.api.types.is_datetime64_any_dtype(column.dtype):
        raise InputError(f"'{name}' holds times, not numbers. Choose another column.")
    if pd.api.types.is_numeric_dtype(column.dtype):
        values = column.to_numpy(np.float64, copy=True, na_value=np.nan)
    elif (plain := _plain_numbers(column, options.decimal)) is not None:
        values = plain
        if column.head(2000).str.contains(".", regex=False).any():
            conventions.decimal = "."
    else:
        values = _from_text(table, name, options, conventions)
    marks = np.isinf(values) | np.isin(values, [float(mark) for mark in options.missing if re.fullmatch(_NUMBER, mark)])
    if (sentinel := np.isin(values, SENTINELS)).any():
        # Among values of its own size, such as net flows, -999 is a reading.
        marks |= sentinel & (values < 1.5 * np.fmin.reduce(values[~sentinel], initial=0))
    if marks.any():
        caution(f"{marks.sum()} values in '{name}', such as {values[marks][0]:g}, are missing marks.")
    return np.where(marks, np.nan, values)
