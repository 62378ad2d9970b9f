"""A file's cells under their column names, and finding columns by name."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import pandas as pd

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.wording import quoted

MOST_PARTS_OF_A_NAME = 8


@dataclass
class Table:
    """A file's cells.

    Attributes:
        name: The file's name, for messages.
        cells: Indexed by each row's line in the file. Columns are text, unless the format types them.
        separator: What parts the cells of a text file.
        notes: How its format was understood.
        preamble: The rows above the header.
        times_across: Whether hours, days or months ran across its columns.
        categorical: The columns whose type says that they hold categories.
    """

    name: str
    cells: pd.DataFrame
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    preamble: list[list[str]] = field(default_factory=list)
    times_across: bool = False
    categorical: Sequence[str] = ()

    def place(self, line: int) -> str:
        """Where a row is, for messages."""
        return f"{self.name}, line {line}"


def words(name: str) -> list[str]:
    """A name without case, accents, spaces or punctuation."""
    letters = (letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", "".join(letters).casefold())


def name_words(name: str) -> set[str]:
    """The words of a column's name, those that are glued together as in HourUTC or GMTEnd included."""
    return set(words(re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z])", " ", name)))


@lru_cache(maxsize=20_000)
def folded(name: str) -> str:
    """A name's letters and digits alone."""
    return "".join(words(name))


def unique_names(cells: Iterable[object]) -> list[str]:
    """Column names from a header's cells: none empty, and none twice."""
    names: dict[str, None] = {}
    for number, cell in enumerate(cells, 1):
        name = " ".join(unicodedata.normalize("NFC", str(cell)).replace("\ufeff", "").split()) or f"column {number}"
        names[name if name not in names else f"{name} ({number})"] = None
    return list(names)


def _matches(wanted: str, columns: Sequence[str]) -> list[str]:
    if wanted in columns:
        return [wanted]
    wanted_words = set(words(wanted))
    return [name for name in columns if wanted_words and folded(name) == folded(wanted)] or [
        name for name in columns if wanted_words and wanted_words <= set(words(name))
    ]


def has_column(wanted: str, columns: Sequence[str]) -> bool:
    """Whether `find_column` has a match."""
    return bool(_matches(wanted, columns))


def find_column(wanted: str, columns: Sequence[str]) -> str:
    """The column of that name or, failing that, the only one with all its words."""
    matches = _matches(wanted, columns)
    if not matches:
        raise unknown("column", wanted, columns)
    if len(matches) > 1:
        raise InputError(f"'{wanted}' could be any of the columns {quoted(matches)}. Give more of its name.")
    return matches[0]


def split_names(lists: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Names from comma-separated lists, keeping whole those that contain commas themselves."""
    names, plain = [], {name for name in columns if "," not in name}
    for text in lists:
        parts = text.split(",")
        if plain.issuperset(parts) and text not in columns:
            names += parts
            continue
        while parts:
            count = next(
                (
                    n
                    for n in range(min(len(parts), MOST_PARTS_OF_A_NAME), 1, -1)
                    if _matches(",".join(parts[:n]), columns)
                ),
                1,
            )
            names.append(",".join(parts[:count]).strip())
            parts = parts[count:]
    return [name for name in names if name]


def find_columns(lists: Sequence[str], columns: Sequence[str]) -> list[str]:
    """The column of each name in comma-separated lists."""
    return [find_column(name, columns) for name in split_names(lists, columns)]
