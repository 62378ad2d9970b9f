"""From tables to timed rows of numbers: which columns, which rows, and what was dropped."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evoforecast.errors import InputError, unknown
from evoforecast.reading import limits
from evoforecast.reading.header import cell_kind
from evoforecast.reading.numbers import Ambiguous, parse_numbers
from evoforecast.reading.options import Reading, Source
from evoforecast.reading.table import Table, find_column, folded, split_names, words
from evoforecast.reading.time_columns import VALUE, find_time_columns, is_time_part, require_date, unpivot
from evoforecast.reading.times import parse_times

_TARGET_NAMES = (
    {"y"},
    {"target"},
    {
        "load",
        "demand",
        "price",
        "value",
        "carga",
        "demanda",
        "preco",
        "consommation",
        "consumption",
        "consumo",
        "precio",
        "valor",
        "pld",
    },
)
_HEADER_ZONES = {"cet": "Europe/Berlin", "cest": "Europe/Berlin", "eet": "Europe/Athens", "wet": "Europe/Lisbon"}


@dataclass
class Records:
    """Rows in file order. `stamps` has `wall`, `offset` and, for several series, `group`."""

    stamps: pd.DataFrame
    values: pd.DataFrame
    known: list[str]
    past: list[str]
    zone: str | None
    keys: list[str]
    """Unused columns that tell apart rows of one time."""

    def rows(self, chosen: np.ndarray) -> "Records":
        return replace(self, stamps=self.stamps.iloc[chosen], values=self.values.iloc[chosen])


def _filter(table: Table, where: dict[str, str]) -> list[str]:
    """Keep the rows that match, and return the columns that were used."""
    used = [find_column(name, list(table.cells.columns)) for name in where]
    for name, wanted in zip(used, where.values(), strict=True):
        column = table.cells[name].astype("str").fillna("")
        distinct = list(column.unique())
        number = pd.to_numeric(wanted, errors="coerce")
        matches = [
            value for value in distinct if value.strip() == wanted or pd.to_numeric(value, errors="coerce") == number
        ]
        matches = matches or [value for value in distinct if np.isnan(number) and folded(value) == folded(wanted)]
        if not matches:
            raise unknown(f"value of '{name}' in {table.name}:", wanted, distinct)
        table.cells = table.cells[column.isin(matches)]
    return used


def _choose_target(table: Table, free: list[str]) -> str:
    def numeric(name: str) -> bool:
        kinds = Counter(
            map(cell_kind, table.cells[name].iloc[:: max(len(table.cells) // 200, 1)].dropna().astype("str"))
        )
        return kinds["number"] > kinds["text"] + kinds["time"]

    candidates = [name for name in free[:200] if numeric(name) and not {"id", "index", "unnamed"} & set(words(name))]
    candidates = [name for name in candidates if name != "column 1" and not is_time_part(name)] or candidates
    for names in _TARGET_NAMES:
        if len(named := [name for name in candidates if names & set(words(name))]) == 1:
            return named[0]
    if not candidates:
        raise InputError(f"{table.name} has no column of numbers beside the time. Check the file, or give --target.")
    if len(candidates) > 1:
        raise InputError(f"Which column of {table.name} is the target? Give --target one of {candidates}.")
    return candidates[0]


def _drop_untimed(table: Table, roles: dict[str, str], untimed: np.ndarray, value: str) -> None:
    """Totals, footnotes and empty rows go. A value beside what is meant as a date stops the reading."""
    rows = table.cells[untimed]
    stamp = rows[list(roles.values())].astype("str").fillna("").agg(" ".join, axis=1).str.strip()
    meant = stamp.str.fullmatch(r"[\dT\s:/.+Z-]*\d[\s:/.-][\dT\s:/.+Z-]*") & rows[value].astype("str").str.contains(
        r"\d"
    )
    if meant.any():
        raise InputError(
            f"'{stamp[meant].iloc[0]}' ({table.place(meant.idxmax())}) is not a valid time. "
            "Correct it, or give --date-order."
        )
    filled = rows.index[rows.astype("str").fillna("").agg("".join, axis=1).str.strip() != ""].unique()
    if len(filled):
        table.notes.append(
            f"Dropped {len(filled)} rows without a time, such as totals or notes; the first is line {filled[0]}."
        )
    table.cells = table.cells[~untimed]


def _records_of(table: Table, options: Source, settled: dict[str, str]) -> Records:
    wide = unpivot(table)
    renamed = {find_column(old, list(table.cells.columns)): new for new, old in options.rename.items()}
    table.cells = table.cells.drop(columns=[n for n in renamed.values() if n in table.cells and n not in renamed])
    table.cells = table.cells.rename(columns=renamed)
    columns, used = list(table.cells.columns), _filter(table, options.where)
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows. Check the file.")
    roles = find_time_columns(table, options.time)
    require_date(table, roles)
    known, past = (
        [find_column(name, columns) for name in split_names(names, columns)] for names in (options.known, options.past)
    )
    names, by = [*known, *past], None
    if isinstance(options, Reading):
        by = (
            find_column(options.by or "unique_id", columns)
            if options.by or "unique_id" in set(columns) - set(used)
            else None
        )
        free = [name for name in columns if name not in (*roles.values(), *names, *used, by)]
        wanted = options.target or settled.get("target")
        names.insert(0, VALUE if wide else find_column(wanted, columns) if wanted else _choose_target(table, free))
        settled.setdefault("target", names[0])
    if len(set(names)) < len(names) or not names:
        raise InputError(f"Each column can be the target, known or past, once; a source needs one. Got {names}.")
    times = parse_times(table, roles, options, settled)
    timed = ~np.isnat(times.wall)
    if not timed.all():
        _drop_untimed(table, roles, ~timed, names[0])
    if not timed.any():
        raise InputError(f"No row of {table.name} has a time in {list(roles.values())}. Name the column with --time.")
    stamps = pd.DataFrame({"wall": times.wall[timed], "offset": times.offset[timed]})
    if by:
        stamps["group"] = table.cells[by].astype("str").fillna("").str.strip().array
    marks = {word for name in roles.values() for word in words(name)}
    if marks & {"utc", "gmt"}:
        stamps["offset"] = stamps["offset"].fillna(0.0)
    typed_zone = getattr(table.cells[roles["date"]].dtype, "tz", None) if "date" in roles else None
    zone = (
        str(typed_zone) if typed_zone else next((_HEADER_ZONES[mark] for mark in marks if mark in _HEADER_ZONES), None)
    )
    values = pd.DataFrame({name: parse_numbers(table, name, options, settled) for name in names})
    unused = [
        name
        for name in columns
        if name not in (*roles.values(), *names, *used, by) and not re.fullmatch(r"column \d+", name)
    ]
    table.notes.append(f"Time from {list(roles.values())}." + (f" Not used: {_some(unused)}." if unused else ""))
    head = table.cells.iloc[:: max(len(table.cells) // 1999, 1)]
    keys = [
        f"{name}={head[name].iloc[0]}" for name in unused[:20] if 1 < head[name].nunique() <= min(len(head) / 3, 300)
    ]
    return Records(stamps, values, known, past, zone, keys)


def _some(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def gather(tables: Iterable[Table], options: Source, notes: list[str]) -> Records:
    """All tables' rows, under the first one's column names."""
    settled: dict[str, str] = {}
    parts, deferred, said = list[Records](), list[Table](), dict[str, list[str]]()

    def take(table: Table) -> None:
        own = replace(table, notes=list(table.notes))
        parts.append(_records_of(own, options, settled))
        limits.check("The number of rows", sum(len(part.stamps) for part in parts), limits.ROWS)
        for note in dict.fromkeys(own.notes):
            said.setdefault(note, []).append(table.name)

    for table in tables:
        try:
            take(table)
        except Ambiguous:
            deferred.append(table)
    for table in deferred:
        take(table)
    notes += [f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {note}" for note, names in said.items()]
    first = parts[0]
    return replace(
        first,
        stamps=pd.concat([part.stamps for part in parts], ignore_index=True),
        values=pd.concat([part.values.set_axis(first.values.columns, axis=1) for part in parts], ignore_index=True),
    )
