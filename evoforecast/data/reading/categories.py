"""Columns of text. Each label becomes an indicator, which is 1 where it holds and 0 elsewhere."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast.data.preparing.categories import EMPTY, MOST_INDICATORS, indicator
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.numbers import is_word
from evoforecast.data.reading.formats.table import Table
from evoforecast.data.reading.formats.text import as_text

MOST_CATEGORIES = 999
BLANK_LABELS = ("", "none", "None", "NONE")
"""A column that has had only these is one of words, in which nothing has happened yet."""


def holds_categories(table: Table, name: str, missing: tuple[str, ...], conventions: Conventions) -> bool:
    """Tell whether more of a column's cells are words than numbers. A run's new rows follow the run."""
    column = table.cells[name]
    if conventions.remembered:
        return name in conventions.text_columns
    if name in table.categorical or column.dtype.kind in "biufM":
        return name in table.categorical
    counts = as_text(column).str.strip().value_counts().drop(list(missing), errors="ignore")
    if len(counts) and counts.index.isin(BLANK_LABELS).all():
        return True
    looks_counted = counts.index.str.match(r"[^A-Za-z]{0,2}\d")
    # Many values that begin with a digit are numbers with a fault, which must be named and not modelled.
    if looks_counted.sum() > MOST_INDICATORS and counts[looks_counted].sum() > counts.sum() / 2:
        return False
    kinds = [is_word(text) for text in counts.index]
    return bool(counts[[kind is True for kind in kinds]].sum() > counts[[kind is False for kind in kinds]].sum())


def labels_of(column: pd.Series) -> np.ndarray:
    """Return a column's labels. An empty cell is one too, as on a day that is no holiday. 2.0 is the label 2."""
    labels = as_text(column).str.strip().str.replace(r"^(-?\d+)\.0$", r"\1", regex=True)
    return labels.replace("", EMPTY).to_numpy(object)


def joined_column(name: str, parts: list[pd.Series]) -> pd.Series:
    """Join a column of several files. One in which it is blank throughout takes the kind that the others show."""
    words = [part for part in parts if part.dtype.kind != "f" and not part.isin([*BLANK_LABELS, EMPTY]).all()]
    if not words and any(part.dtype.kind == "f" for part in parts):
        parts = [part if part.dtype.kind == "f" else pd.Series(np.nan, part.index) for part in parts]
    elif any(part.dtype.kind == "f" for part in parts):
        parts = [pd.Series(labels_of(part)) for part in parts]
    column = pd.concat(parts, ignore_index=True)
    if column.dtype.kind != "f" and (count := column.nunique()) > MOST_CATEGORIES:
        raise InputError(
            f"'{name}' has {count:,} different texts, such as '{column.iloc[0]:.40}', which are too many for "
            "categories. Leave it out, or group them."
        )
    return column


def with_indicators(values: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with an indicator for each label that they have, in place of each column of text."""
    if all(dtype.kind == "f" for dtype in values.dtypes):
        return values
    columns = {}
    for name, column in values.items():
        if column.dtype.kind == "f":
            columns[name] = column.to_numpy()
            continue
        codes, labels = pd.factorize(column, sort=True)
        Limit.INDICATORS.check(len(codes) * len(labels), f"'{name}'")
        columns |= {indicator(name, label): (codes == code).astype(float) for code, label in enumerate(labels)}
    return pd.DataFrame(columns)


def covariates_of(columns: Iterable[str], names: Iterable[str]) -> list[str]:
    """Return those of the `names` that stand for the columns: the columns themselves, or their indicators."""
    names = list(names)
    return [
        name
        for column in columns
        for name in (
            [column] if column in names else (name for name in names if name.startswith(indicator(column, "")))
        )
    ]
