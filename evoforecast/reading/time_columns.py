"""Finding the columns that hold the time, and bringing hours or days that run across the columns into rows."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from evoforecast.errors import InputError
from evoforecast.reading import limits
from evoforecast.reading.numbers import looks_numeric
from evoforecast.reading.stamps import MONTHS, hour_label, is_clock, is_date, split_stamp
from evoforecast.reading.table import Table, find_column, folded, split_names, words

VALUE = "value"
_PART_NAMES = {
    "year": {"year", "ano", "yr", "yyyy", "jahr", "annee", "anno"},
    "month": {"month", "mes", "mo", "monat", "mois", "mese"},
    "day": {"day", "dia", "dy", "dd", "tag", "jour", "giorno"},
    "clock": {
        "hour",
        "hours",
        "hora",
        "heure",
        "heures",
        "ora",
        "uur",
        "horario",
        "hr",
        "hh",
        "he",
        "stunde",
        "period",
        "periodo",
        "interval",
        "time",
    },
    "minute": {"minute", "minuto", "min"},
}
_DATE_NAMES = {
    "date",
    "data",
    "time",
    "timestamp",
    "datetime",
    "ds",
    "fecha",
    "datum",
    "instante",
    "epoch",
    "day",
    "dia",
}
_QUALIFIERS = {
    "utc",
    "gmt",
    "local",
    "of",
    "ending",
    "end",
    "beginning",
    "number",
    "num",
    "settlement",
    "trading",
    "medicao",
}
_NUMBERED = re.compile(r"(?:h|he|hr|hour|hora|d|day|dia|p|period)?(\d{1,3})h?")


def _sample(column: pd.Series) -> list[str]:
    spread = column.iloc[:: max(len(column) // 60, 1)].dropna().astype("str")
    return [text for text in spread.str.strip() if text]


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return bool(texts) and sum(bool(test(text)) for text in texts) >= 0.6 * len(texts)


def _role(name: str, column: pd.Series, named: bool) -> str | None:
    """`date` (perhaps with a clock), `clock`, `year`, `month`, `day` or `minute`."""
    if pd.api.types.is_datetime64_any_dtype(column.dtype):
        return "date"
    texts, own = _sample(column), set(words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))) - _QUALIFIERS
    if not _mostly(texts, looks_numeric):
        if _mostly(texts, is_date):
            return "date"
        if _mostly(texts, is_clock) or ((named or own & _PART_NAMES["clock"]) and _mostly(texts, hour_label)):
            return "clock"
        return "month" if _mostly(texts, lambda text: folded(text) in MONTHS) else None
    # Bare numbers are times only if the column's name, or the user, says so.
    if (named or own & (_DATE_NAMES | _PART_NAMES["month"] | {"yyyymmdd"})) and _mostly(
        texts, re.compile(r"\d{5,14}(\.\d*(e0)?)?").fullmatch
    ):
        return "date"
    return next((part for part, names in _PART_NAMES.items() if own and own <= names), "clock" if named else None)


def is_time_part(name: str) -> bool:
    return any(folded(name) in names for names in (*_PART_NAMES.values(), {"week", "semana", "weekday"}))


def find_time_columns(table: Table, given: tuple[str, ...]) -> dict[str, str]:
    """Column names by role."""
    cells, columns = table.cells, list(table.cells.columns)
    names = [find_column(name, columns) for name in split_names(given, columns)]
    found: dict[str, list[str]] = {}
    for name in names or columns[:60]:
        if role := _role(name, cells[name], bool(names)):
            found.setdefault(role, []).append(name)
    roles = {role: candidates[0] for role, candidates in found.items()}
    if len(dates := found.get("date", [])) > 1:
        # The finest column wins, and the first among equals: a period's start comes before its end.
        counts = [cells[name].head(5000).nunique() for name in dates]
        roles["date"] = next(name for name, count in zip(dates, counts, strict=True) if count >= 0.9 * max(counts))
        table.notes.append(f"Several columns hold dates; '{roles['date']}' is used. Choose another with --time.")
    if "date" in roles:
        head = cells[roles["date"]].head(200).dropna().astype("str")
        has_clock = len({split_stamp(text)[1] for text in head if is_date(text)}) > 1
        # A day column adds something only to a date such as 202401.
        wanted = ["date", *["clock", "minute"] * (not has_clock), *["day"] * bool(head.str.fullmatch(r"\d{6}").all())]
        return {role: name for role, name in roles.items() if role in wanted}
    return roles


def require_date(table: Table, roles: dict[str, str]) -> None:
    if "date" not in roles and "year" not in roles:
        raise InputError(
            f"No column of {table.name} holds dates. Name the one that does, or several, with --time. "
            f"The columns are {list(table.cells.columns[:40])}."
        )


def _across(names: list[str]) -> tuple[str, dict[str, str]] | None:
    """What runs across the columns, and each such column's label."""
    numbered = {name: match[1] for name in names if (match := _NUMBERED.fullmatch(folded(name)))}
    numbers = [int(number) for number in numbered.values()]
    if len(clocks := [name for name in names if is_clock(name)]) >= 4 and len(clocks) > len(numbered):
        return "clock", {name: name for name in clocks}
    if len(numbers) >= 23 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers))):
        return "day" if 28 <= len(numbers) <= 31 else "clock", numbered
    if len(dates := [name for name in names if not looks_numeric(name) and is_date(name)]) >= 2:
        return "date", {name: name for name in dates}
    months = [name for name in names if folded(name) in MONTHS]
    return ("month", {name: name for name in months}) if len(months) == 12 else None


def unpivot(table: Table) -> bool:
    """Turn a table with times across its columns into one row per time, and tell whether it was one."""
    if not (found := _across(list(table.cells.columns))):
        return False
    (role, labels), cells = found, table.cells
    limits.check(f"The number of cells in {table.name}", len(cells) * len(labels), limits.ROWS)
    long = cells.drop(columns=list(labels)).iloc[np.repeat(np.arange(len(cells)), len(labels))]
    title = "hour" if role == "clock" else role
    values = pd.Series(cells[list(labels)].to_numpy().ravel(), long.index)
    table.cells = long.assign(**{title: np.tile(list(labels.values()), len(cells)), VALUE: values.infer_objects()})
    table.notes.append(f"The {title}s run across {len(labels)} columns.")
    return True
