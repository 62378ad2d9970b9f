"""The columns that `known` and `past` name, one by one or by patterns such as `DE*`."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple, Self

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast._utils.notes import say
from evoforecast._utils.wording import quoted
from evoforecast.data.reading.categories import MOST_CATEGORIES
from evoforecast.data.reading.formats.header import CellKind, cell_kind
from evoforecast.data.reading.formats.table import Table, find_column, split_names
from evoforecast.data.reading.formats.text import as_text


class Wanted(NamedTuple):
    """The columns that are named, and the patterns."""

    columns: list[str]
    patterns: list[str]

    @classmethod
    def of(cls, lists: Sequence[str], titles: list[str], dropped: Collection[str]) -> Self:
        """Sort the names in comma-separated lists. Those that a model has `dropped` need not be there."""
        plain = [text for text in lists if "*" not in text or text in titles]
        mixed = [part.strip() for text in lists if text not in plain for part in text.split(",")]
        patterns = [name for name in mixed if "*" in name and name not in titles]
        names = split_names([*plain, *(name for name in mixed if name not in patterns)], titles)
        return cls([find_column(name, titles) for name in names if name in titles or name not in dropped], patterns)

    def matches(self, titles: list[str]) -> list[str]:
        """Return the titles that fit any pattern."""
        return [title for title in titles if any(_fits(pattern, title) for pattern in self.patterns)]

    def resolved(self, table: Table, free: list[str], may_be_absent: bool) -> list[str]:
        """Return the named columns, and those of the `free` ones that fit a pattern and can be covariates."""
        for pattern in () if may_be_absent else self.patterns:
            if not any(_fits(pattern, title) for title in (*free, *self.columns)):
                raise InputError(
                    f"The pattern '{pattern}' matches no column of {table.name} that could be a covariate. Those are "
                    f"{quoted(free)}. In a shell, put the pattern in quotes."
                )
        matches = self.matches(free)
        Limit.COVARIATES.check(len(self.columns) + len(matches))
        if unfit := [name for name in matches if _holds_times_or_remarks(table, name)]:
            say(f"Though a pattern matches them, these hold times or free text, and are not used: {quoted(unfit)}.")
        return [*self.columns, *(name for name in matches if name not in unfit)]


def _fits(pattern: str, title: str) -> bool:
    return bool(re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), title, re.IGNORECASE))


def _holds_times_or_remarks(table: Table, name: str) -> bool:
    column = table.cells[name]
    if column.dtype.kind in "biufM":
        return column.dtype.kind == "M"
    kinds = [cell_kind(text) for text in as_text(column.iloc[:: max(len(column) // 9, 1)])]
    if kinds.count(CellKind.TIME) > len(kinds) / 2:
        return True
    return kinds.count(CellKind.TEXT) > len(kinds) / 2 and column.nunique() > min(MOST_CATEGORIES, len(column) / 2)
