"""Finding the columns that hold the time."""

import re
from collections.abc import Callable
from enum import StrEnum

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import say
from evoforecast._utils.wording import quoted
from evoforecast.data.reading.formats.numbers import looks_numeric
from evoforecast.data.reading.formats.table import Table, find_column, folded, name_words, split_names
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.times.grammar import MONTHS, hour_label, is_clock, is_date, split_stamp

MOST_COLUMNS_TRIED = 60


class Role(StrEnum):
    """What a column gives of the time. A date may come with its clock."""

    DATE = "date"
    YEAR = "year"
    MONTH = "month"
    DAY = "day"
    CLOCK = "clock"
    MINUTE = "minute"


TimeColumns = dict[Role, str]

_PART_NAMES = {
    Role.YEAR: {"year", "ano", "yr", "yyyy", "jahr", "annee", "anno"},
    Role.MONTH: {"month", "mes", "mo", "monat", "mois", "mese"},
    Role.DAY: {"day", "dia", "dy", "dd", "tag", "jour", "giorno"},
    Role.CLOCK: {
        "hour", "hours", "hora", "heure", "heures", "ora", "uur", "horario", "hr", "hh", "he", "stunde", "period",
        "periodo", "interval", "time",
    },
    Role.MINUTE: {"minute", "minuto", "min"},
}  # fmt: skip
_DATE_NAMES = {
    "date", "data", "time", "timestamp", "datetime", "ds", "fecha", "datum", "instante", "epoch", "day", "dia",
    "yyyymmdd", *_PART_NAMES[Role.MONTH],
}  # fmt: skip
_QUALIFIERS = {
    "utc", "gmt", "local", "of", "ending", "end", "beginning", "number", "num", "settlement", "trading", "medicao",
    "opr", "delivery",
}  # fmt: skip
_LONG_NUMBER = re.compile(r"\d{5,19}(\.\d*(e0)?)?")
_YEAR = re.compile(r"(19|20)\d\d(\.0)?")


def _sample(column: pd.Series) -> list[str]:
    spread = as_text(column.iloc[:: max(len(column) // 60, 1)])
    return [text for text in spread.str.strip() if text]


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return bool(texts) and sum(bool(test(text)) for text in texts) >= 0.6 * len(texts)


def _is_compact_date(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(\d\d){0,3}", text))


def is_named_as_date(name: str) -> bool:
    """Tell whether a column's name is that of a date or a time."""
    return bool(name_words(name) & _DATE_NAMES)


def _role(name: str, column: pd.Series, named: bool) -> Role | None:
    """`named` means that the user has named it as a time."""
    if pd.api.types.is_datetime64_any_dtype(column.dtype):
        return Role.DATE
    texts = _sample(column)
    keywords = name_words(name) - _QUALIFIERS
    if not _mostly(texts, looks_numeric):
        if _mostly(texts, is_date):
            return Role.DATE
        if _mostly(texts, is_clock) or ((named or keywords & _PART_NAMES[Role.CLOCK]) and _mostly(texts, hour_label)):
            return Role.CLOCK
        return Role.MONTH if _mostly(texts, lambda text: folded(text) in MONTHS) else None
    if name == "column 1" and _mostly(texts, _is_compact_date):
        return Role.DATE
    # Other bare numbers are times only if the column's name, or the user, says so.
    if (named or keywords & _DATE_NAMES) and _mostly(texts, _LONG_NUMBER.fullmatch):
        return Role.DATE
    if (named or (keywords and keywords <= _DATE_NAMES)) and _mostly(texts, _YEAR.fullmatch):
        return Role.YEAR
    by_name = (role for role, names in _PART_NAMES.items() if keywords and keywords <= names)
    return next(by_name, Role.CLOCK if named else None)


def _role_of_mm(name: str, titles: list[str]) -> Role | None:
    """After the hour it is the minute, and beside the day or the year the month. Elsewhere it may be rain."""
    if not re.fullmatch(r"mm\d*", folded(name)):
        return None
    place = titles.index(name)
    before, after = (folded(titles[at]) if 0 <= at < len(titles) else "" for at in (place - 1, place + 1))
    if before in _PART_NAMES[Role.CLOCK]:
        return Role.MINUTE if before == "hh" else None
    return Role.MONTH if {before, after} & {"dd", "yyyy"} else None


def _whole_date(table: Table, columns: TimeColumns) -> TimeColumns:
    """A part that is absent is taken as 1 only if no finer part is there."""
    order = [Role.MONTH, Role.DAY, Role.CLOCK, Role.MINUTE]
    absent = [role for place, role in enumerate(order) if role not in columns and set(order[place:]) & set(columns)]
    if absent == [Role.MONTH] and pd.to_numeric(table.cells[columns[Role.DAY]], errors="coerce").max() > 31:
        say(f"'{columns[Role.DAY]}' counts the days of the year.")
    elif absent:
        raise InputError(
            f"{table.name} has {quoted(columns.values())}, but no column is known to give the {absent[0]}. Name all "
            "the time's columns with --time, and say what they are with --time-format, as in '%d %m %Y %H'."
        )
    return columns


def is_time_part(name: str) -> bool:
    """Whether the name is that of a year, month, week, day, hour or minute."""
    keywords = name_words(name) - _QUALIFIERS
    return bool(keywords) and any(keywords <= names for names in (*_PART_NAMES.values(), {"week", "semana", "weekday"}))


def _finest(table: Table, names: list[str]) -> str:
    """The column of most different dates, and the first among equals: a period's start comes before its end."""
    counts = [table.cells[name].head(5000).nunique() for name in names]
    chosen = next(name for name, count in zip(names, counts, strict=True) if count >= 0.9 * max(counts))
    if len(names) > 1:
        say(f"Several columns hold dates; '{chosen}' is used. Choose another with --time.")
    return chosen


def find_time_columns(table: Table, given: tuple[str, ...]) -> TimeColumns:
    """The columns that the user has `given` or, without any, those that look like times."""
    cells, titles = table.cells, list(table.cells.columns)
    names = [find_column(name, titles) for name in split_names(given, titles)]
    found: dict[Role, list[str]] = {}
    # In a wide table, a later column is tried only if its name or its type speaks for it.
    later = [name for name in titles[MOST_COLUMNS_TRIED:] if is_named_as_date(name) or cells[name].dtype.kind == "M"]
    for name in names or [*titles[:MOST_COLUMNS_TRIED], *later]:
        if role := _role_of_mm(name, titles) or _role(name, cells[name], bool(names)):
            found.setdefault(role, []).append(name)
    columns = {role: candidates[0] for role, candidates in found.items()}
    if Role.YEAR in columns and Role.DATE not in columns:
        return _whole_date(table, columns)
    if Role.DATE not in columns:
        raise _no_dates(table, names)
    columns[Role.DATE] = _finest(table, found[Role.DATE])
    head = as_text(cells[columns[Role.DATE]].head(200))
    wanted = [Role.DATE]
    clocks = {split_stamp(text)[1] for text in head if is_date(text)}
    if len(clocks) <= 1 and not any(re.search("[1-9]", clock) and len(head) < 3 for clock in clocks):
        wanted += [Role.CLOCK, Role.MINUTE]
    # A day column adds something only to a date such as 202401.
    if head.str.fullmatch(r"\d{6}").all():
        wanted.append(Role.DAY)
    return {role: name for role, name in columns.items() if role in wanted}


def _no_dates(table: Table, named: list[str]) -> InputError:
    if named:
        example = next(iter(_sample(table.cells[named[0]])), "")
        return InputError(
            f"'{named[0]}' ({table.name}) holds values such as '{example}'. "
            + (
                "Whole numbers are not supported as times: replace them with dates; any regular ones will do. If they "
                "spell a date, say how with --time-format."
                if looks_numeric(example)
                else "Say how they spell a time with --time-format, as in '%d.%m.%Y %H:%M'."
            )
        )
    titles = list(table.cells.columns[:40])
    if table.times_across:
        return InputError(
            f"{table.name} has times across its columns but no date in its rows. That layout is not supported: "
            "add a column with the date."
        )
    if titles[0] == "column 1" and titles[-1] == f"column {len(titles)}":
        return InputError(
            f"{table.name} has neither a header nor a column of dates. If it has a header, give its line with "
            "--header-row. Otherwise its layout is not supported: save it with one row for each time."
        )
    return InputError(
        f"No column of {table.name} holds dates. Name the one that does, or several, with --time, and give an "
        "unusual spelling with --time-format, as in '%d.%m.%Y %H:%M'. "
        f"The columns are {quoted(titles, 40)}; if those are not the header, give --header-row."
    )
