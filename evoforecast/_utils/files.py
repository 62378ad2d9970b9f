"""Atomic files, CSV tables, hashes and safe file names."""

import hashlib
import json
import re
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd

from evoforecast._utils.fingerprint import fingerprint
from evoforecast._utils.writing import atomic_file

QUANTILE_DIGITS = 7
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_file(path) as file:
        file.write(text.encode())


def to_json(value: Any, indent: int | None = None) -> str:
    """JSON in which arrays are lists, and anything else unknown is its text."""

    def plain(item: Any) -> Any:
        if isinstance(item, FunctionType | partial):  # Its own text has an address, which differs in every process.
            function: Any = getattr(item, "func", item)
            return f"{function.__name__} {fingerprint(item)[:8]}"
        return item.tolist() if isinstance(item, np.generic | np.ndarray) else str(item)

    return json.dumps(value, default=plain, indent=indent, ensure_ascii=False)


def digest(value: Any) -> str:
    """A short hash of plain data that is the same in every process."""
    canonical = json.dumps(json.loads(to_json(value)), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()[:16]


def derive_seed(*parts: Any) -> int:
    """A seed that follows from plain data alone."""
    return int(digest(list(parts)), 16) % 2**31


def slug(text: str) -> str:
    """The text's letters and digits, as a file name that cannot leave its folder."""
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40] or "series"


def unique_slug(text: str) -> str:
    """A slug that no other text has."""
    return f"{slug(text)}-{digest(text)[:6]}"


def spreadsheet_safe(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with an apostrophe before any text that a spreadsheet would run as a formula."""

    def guard(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell

    safe = table.copy(deep=False)
    for name in table.columns:
        is_text = pd.api.types.is_string_dtype(table[name].dtype)
        if is_text and any(guard(cell) is not cell for cell in table[name].astype(str).unique()):
            safe[name] = table[name].map(guard)
    return safe.set_axis([guard(name) for name in table.columns], axis=1)


def _times_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Tables repeat few times very often, so each is formatted once."""
    for name in table.select_dtypes(["datetime", "datetimetz"]):
        codes, times = pd.factorize(table[name])
        table[name] = pd.Categorical.from_codes(codes, times.astype(str))
    return table


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a spreadsheet-safe CSV file atomically."""
    with atomic_file(path) as file:
        _times_as_text(spreadsheet_safe(table)).to_csv(file, index=False, lineterminator="\n")


def holds(path: Path, table: pd.DataFrame) -> bool:
    """Tell whether a file is what `write_csv` would make of the table."""
    text = _times_as_text(spreadsheet_safe(table)).to_csv(index=False, lineterminator="\n")
    return path.is_file() and path.read_bytes() == text.encode()


def _shortened(quantiles: pd.Series, points: pd.Series) -> pd.Series:
    """Round quantiles, unless that would change which side of the point forecast one is on."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (QUANTILE_DIGITS - np.ceil(np.log10(quantiles.abs())))
        rounded = (quantiles * scale).round() / scale
    return rounded.where(np.sign(rounded - points) == np.sign(quantiles - points), quantiles)


def write_forecasts(path: Path, table: pd.DataFrame) -> None:
    """Write a long table of forecasts as `write_csv` does, but quickly, and with seven digits to a quantile."""
    import pyarrow as pa
    from pyarrow import csv

    quantiles = table.select_dtypes("float").columns.drop(["actual", "forecast"])
    shortened = {name: _shortened(table[name], table["forecast"]) for name in quantiles}
    safe = _times_as_text(spreadsheet_safe(table.assign(**shortened)))
    texts = (text for name in ("series", "model") if name in safe for text in safe[name].unique())
    quoting = "needed" if any(re.search(r'[",\r\n]', text) for text in texts) else "none"
    with atomic_file(path) as file:
        file.write(f"{','.join(safe.columns)}\n".encode())
        options = csv.WriteOptions(include_header=False, quoting_style=quoting)
        csv.write_csv(pa.Table.from_pandas(safe, preserve_index=False), file, options)


def read_csv(path: Path, text: tuple[str, ...] = ("model",)) -> pd.DataFrame:
    """Read back what `write_csv` wrote; the `text` columns stay text."""
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
    )
    for name in set(text) & set(table.columns):
        table[name] = table[name].fillna("").str.removeprefix("'")
    return table
