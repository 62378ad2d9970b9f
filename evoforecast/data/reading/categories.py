"""Columns of text as categories. Each category becomes an indicator, which is 1 where it holds and 0 elsewhere."""

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.numbers import is_word
from evoforecast.data.reading.formats.table import Table
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.notes import Caution

MOST_CATEGORIES = 999
MOST_INDICATORS = 32
"""Rarer categories share one."""
EMPTY, RARE = "(empty)", "(rare)"


def holds_categories(table: Table, name: str, missing: tuple[str, ...], conventions: Conventions) -> bool:
    """Tell whether more of a column's cells are words than numbers. A run's new rows follow the run."""
    column = table.cells[name]
    if name in conventions.categories or conventions.remembered:
        return name in conventions.categories
    if column.dtype.kind in "biufM":
        return False
    counts = as_text(column).str.strip().value_counts().drop(list(missing), errors="ignore")
    looks_counted = counts.index.str.match(r"[^A-Za-z]{0,2}\d")
    # Many values that begin with a digit are numbers with a fault, which must be named and not modelled.
    if looks_counted.sum() > MOST_INDICATORS and counts[looks_counted].sum() > counts.sum() / 2:
        return False
    kinds = [is_word(text) for text in counts.index]
    return bool(counts[[kind is True for kind in kinds]].sum() > counts[[kind is False for kind in kinds]].sum())


def labels_of(table: Table, name: str) -> np.ndarray:
    """Return a column's categories. An empty cell is one too, as on a day that is no holiday."""
    return as_text(table.cells[name]).str.strip().replace("", EMPTY).to_numpy(object)


def indicator_names(column: str, conventions: Conventions) -> list[str]:
    """Return the covariates that a column becomes. A column of numbers stays as it is."""
    shares = conventions.categories.get(column)
    return [column] if shares is None else [f"{column}={label}" for label in shares]


def _learn(name: str, labels: pd.Series, conventions: Conventions, notes: list[str]) -> None:
    shares = labels.value_counts(normalize=True).sort_index().sort_values(ascending=False, kind="stable")
    if len(shares) > MOST_CATEGORIES:
        raise InputError(
            f"'{name}' has {len(shares):,} different texts, such as '{shares.index[0]:.40}', which are too many for "
            "categories. Leave it out, or group them."
        )
    kept, rare = shares.iloc[:MOST_INDICATORS].sort_index().to_dict(), shares.iloc[MOST_INDICATORS:]
    conventions.categories = conventions.categories | {name: kept | ({RARE: float(rare.sum())} if len(rare) else {})}
    conventions.rare_categories = conventions.rare_categories | {name: rare.index.tolist()}
    merged = f"; the {len(rare)} rarest count as one" if len(rare) else ""
    examples = ", ".join(f"'{label}'" for label in shares.index[:3])
    notes.append(f"'{name}' is read as {len(shares)} categories, such as {examples}{merged}.")


def indicators(name: str, labels: pd.Series, conventions: Conventions, notes: list[str]) -> dict[str, np.ndarray]:
    """Return a column's indicators. A category that a run has not seen is a little of each that it has."""
    labels = labels.fillna(EMPTY).astype(str)
    if name not in conventions.categories:
        _learn(name, labels, conventions, notes)
    shares = conventions.categories[name]
    labels = labels.mask(labels.isin(conventions.rare_categories[name]), RARE)
    # Where the run had no empty cell, one is a gap.
    is_gap, is_new = (labels == EMPTY) & (EMPTY not in shares), ~labels.isin([*shares, EMPTY])
    if is_new.any():
        new = ", ".join(f"'{label}'" for label in labels[is_new].unique()[:3])
        notes.append(Caution(f"'{name}' has categories that are new to the run: {new}. They count as an average one."))
    return {
        indicator: np.select([is_gap, is_new], [np.nan, share], labels == label)
        for indicator, (label, share) in zip(indicator_names(name, conventions), shares.items(), strict=True)
    }
