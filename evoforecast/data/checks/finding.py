"""One item on the list of what looks wrong."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd

from evoforecast._utils.flags import for_reader
from evoforecast._utils.notes import Category, Note
from evoforecast._utils.wording import listed, quoted

MOST_NAMED = 3


class Finding(Note):
    """A note that also holds its parts, so that a page can set them out as a table.

    Attributes:
        series: The series that it is about; none in a run of one series.
        column: The target or the covariate, or several of those.
        times: The first and last time concerned, as text.
        problem: What looks wrong, in a clause that follows the column's name.
        action: What was done about it.
    """

    series: tuple[str, ...]
    column: str
    times: str
    problem: str
    action: str

    def __new__(
        cls, column: str | Sequence[str], times: str, problem: str, action: str, series: tuple[str, ...] = ()
    ) -> Self:
        named = ", ".join(f"'{name}'" for name in series[:MOST_NAMED])
        more = f" and {len(series) - MOST_NAMED:,} more" * (len(series) > MOST_NAMED)
        columns = [column] if isinstance(column, str) else list(column)
        subject = f"Series {named}{more}: " * bool(series) + "Each of " * (len(columns) > 1) + quoted(columns)
        finding = super().__new__(cls, f"{subject} {problem} ({times}). {action}", Category.CHECK)
        vars(finding).update(
            series=series, column=listed(columns), times=times, problem=problem, action=for_reader(action)
        )
        return finding


def span(times: pd.DatetimeIndex) -> str:
    """Return the first and the last of some times, as text."""
    texts = times[[0, -1]].strftime("%Y-%m-%d" if not np.any(times.hour + times.minute) else "%Y-%m-%d %H:%M")
    return " to ".join(dict.fromkeys(texts))


def merged(findings: Sequence[tuple[str | None, Finding]]) -> list[Finding]:
    """Name each finding's series. One that several series or many columns share is given once."""
    names: dict[Finding, list[str]] = {}
    for name, finding in findings:
        names.setdefault(finding, []).extend([] if name is None else [name])
    columns: dict[tuple[str, str, str, tuple[str, ...]], list[str]] = {}
    for one, series in names.items():
        columns.setdefault((one.times, one.problem, one.action, tuple(series)), []).append(one.column)
    return [
        Finding(subject, *parts)
        for parts, shared in columns.items()
        for subject in ([shared] if len(shared) > MOST_NAMED else shared)
    ]
