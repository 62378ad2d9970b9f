"""Numbers that are no readings: those that the file itself calls invalid, and runs of one absurd value."""

import re

import numpy as np
import pandas as pd

from evoforecast._utils.flags import setting
from evoforecast._utils.notes import caution
from evoforecast._utils.wording import number
from evoforecast.data.reading.formats.table import Table, folded, name_words
from evoforecast.data.reading.formats.text import as_text

_STATUS_WORDS = {"status", "quality", "qualitat", "qualidade", "flag", "validity", "valid", "qc", "state", "estado"}
_NEUTRAL_WORDS = {"data", "value", "reading", "code", "is"}
_INVALID = {
    "invalid", "notvalid", "bad", "error", "faulty", "failed", "missing", "nodata", "unavailable", "notavailable",
    "ungultig", "fehlerhaft", "gestort", "invalido", "invalide",
}  # fmt: skip
FEWEST_REPEATS, FEWEST_OTHER_VALUES = 3, 8
ABSURD_DISTANCE = 8
"""In ranges of all other values."""
_USUAL_MARK = re.compile(r"-(99+|88+|77+)0*(\.9+)?|-32768|-?(\d\.?\d*e\+[23]\d)")


def _says_invalid(column: pd.Series, name: str) -> np.ndarray:
    marks = _INVALID | ({"false", "no", "0"} if "valid" in name_words(name) else set())
    texts = as_text(column)
    return texts.isin([text for text in texts.unique()[:100] if folded(text) in marks]).to_numpy()


def without_invalid(values: pd.DataFrame, table: Table, unused: list[str]) -> pd.DataFrame:
    """Return the values less those that a column of status calls invalid. A bare status is the first column's."""
    for status in (name for name in unused if name_words(name) & _STATUS_WORDS):
        subject = name_words(status) - _STATUS_WORDS - _NEUTRAL_WORDS
        meant = [name for name in values if subject <= name_words(name)] if subject else list(values.columns[:1])
        is_invalid = _says_invalid(table.cells[status], status)
        for name in meant:
            if count := int((is_invalid & values[name].notna()).sum()):
                values[name] = values[name].mask(is_invalid)
                caution(
                    f"{count:,} values of '{name}' count as missing, since '{status}' says that they are not valid. "
                    f"To keep them, remove that column."
                )
    return values


def without_absurd_marks(values: np.ndarray, name: str) -> np.ndarray:
    """Return the values less a usual mark, such as -9900, that lies far from all others. Any other is only named."""
    for extreme in (np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)):
        is_extreme = values == extreme
        is_mark = bool(_USUAL_MARK.fullmatch(f"{extreme:.10g}"))
        if not extreme or is_extreme.sum() < (1 if is_mark else FEWEST_REPEATS):
            continue
        others = values[~is_extreme & np.isfinite(values)]
        if len(np.unique(others[:: max(len(others) // 1000, 1)])) < FEWEST_OTHER_VALUES:
            continue
        if np.abs(others - extreme).min() <= ABSURD_DISTANCE * np.ptp(others):
            continue
        found = f"{is_extreme.sum():,} values in '{name}' are {extreme:.10g}, far from all others"
        if is_mark:
            caution(f"{found}, and count as missing.")
            values = np.where(is_extreme, np.nan, values)
        else:
            usual = f"{number(others.min())} to {number(others.max())}"
            caution(f"{found} ({usual}). If that marks a missing value, give {setting('missing', f'{extreme:.10g}')}.")
    return values
