"""The rows that a ledger has received, on their series' grid, so that any later model can take them up."""

import hashlib
import itertools
import sqlite3
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast.data.history import Name
from evoforecast.data.observed import Observed
from evoforecast.data.reading.gridding import Gridded, with_steps
from evoforecast.data.reading.merging import on_clock_of
from evoforecast.data.series.panel import FEWEST_VALUES_FOR_SCALE
from evoforecast.fitted.part import SeriesModel
from evoforecast.runs.ledger.file import as_seconds, as_times, now, table_from

STEP, RIVAL, ROW, ROW_IN_UTC, ISSUE = "step", "rival", "row", "row in UTC", "issue"
"""A step's value; a rival's forecast of it; a finer row or a register's reading; a covariate as it was once issued."""
_INSERT = "INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO "
_REVISE = "UPDATE SET value = excluded.value, batch = excluded.batch WHERE value != excluded.value"


class Values(NamedTuple):
    """Some values of one column. `before` is how many steps before its time each was issued, if that is known."""

    series: str
    name: str
    kind: str
    times: np.ndarray
    values: np.ndarray
    before: np.ndarray | None = None


def _values_of(name: Name, new: Gridded) -> Iterator[Values]:
    series, rows = new.observed.series, new.observed.rows
    rows = rows[rows.index >= on_clock_of(new.steps.index[:1], rows.index)[0]] if len(rows) else rows
    for kind, frame in ((STEP, new.steps), (RIVAL, new.rivals), (ROW_IN_UTC if rows.index.tz else ROW, rows)):
        for column, values in frame.items():
            if kind != STEP or column == series.name or column in series.known or column in series.past:
                yield Values(name or "", str(column), kind, as_seconds(frame.index), values.to_numpy(float))
    for column, issues in series.vintages.items():
        late = issues.steps >= series.times.searchsorted(new.steps.index[0])
        times, before = as_seconds(series.times)[issues.steps[late]], (issues.steps - issues.origins)[late]
        yield Values(name or "", column, ISSUE, times, issues.values[late], before)


def store(connection: sqlite3.Connection, one: Values, batch: int, revises: bool = True) -> None:
    """Add values. A missing one replaces nothing."""
    present = np.isfinite(one.values)
    before = itertools.repeat(0) if one.before is None else one.before[present].tolist()
    entries = zip(one.times[present].tolist(), before, one.values[present].tolist(), strict=False)
    connection.executemany(
        _INSERT + (_REVISE if revises else "NOTHING"),
        ((time, one.series, one.name, one.kind, steps, value, batch) for time, steps, value in entries),
    )


def last_batch(connection: sqlite3.Connection) -> int:
    """Return the number of the latest batch of rows; 0 before the first."""
    return int(connection.execute("SELECT coalesce(max(id), 0) FROM batches").fetchone()[0])


def receive(
    connection: sqlite3.Connection, new: Mapping[Name, Gridded], late: Mapping[Name, pd.Timestamp]
) -> str | None:
    """Add a batch of rows, unless just those have come before; in that case, return when they did.

    Rows that come `late` end at the times given. What they say of later times is out of date, and replaces nothing.
    """
    columns, hashed = {name: list(_values_of(name, one)) for name, one in new.items()}, hashlib.sha256()
    # Finer rows and issues include earlier ones, and so differ between two readings of one file.
    for one in (one for ones in columns.values() for one in ones if one.kind in (STEP, RIVAL)):
        hashed.update(repr(one[:3]).encode() + one.times.tobytes() + np.nan_to_num(one.values, nan=np.inf).tobytes())
    if seen := connection.execute(
        "SELECT received, id FROM batches WHERE digest = ?", (hashed.hexdigest(),)
    ).fetchone():
        if seen[1] < last_batch(connection):
            return str(seen[0])
        connection.execute("UPDATE batches SET digest = NULL WHERE id = ?", (seen[1],))
    batch = connection.execute("INSERT INTO batches VALUES (NULL, ?, ?)", (now(), hashed.hexdigest())).lastrowid or 0
    for name, ones in columns.items():
        for one in ones:
            is_stale = one.times > as_seconds([late[name]])[0] if name in late else np.zeros(len(one.times), bool)
            store(connection, one._replace(values=np.where(is_stale, np.nan, one.values)), batch)
            if is_stale.any():
                store(connection, one, batch, revises=False)
    return None


def _overlaid(observed: Observed, entries: pd.DataFrame) -> Observed:
    zone = observed.series.times.tz

    def wide(kind: str, zone: object) -> pd.DataFrame:
        frame = entries[entries["kind"] == kind].pivot(index="time", columns="name", values="value")
        frame = frame.reindex(columns=sorted(frame, key=lambda name: name != observed.series.name))
        return frame.set_axis(as_times(frame.index, zone)).rename_axis(columns=None)

    issued = entries[entries["kind"] == ISSUE]
    issued = issued.assign(time=as_times(issued["time"], zone))
    steps = wide(STEP, zone)
    steps = steps.reindex(steps.index.union(pd.DatetimeIndex(issued["time"]).unique()))
    rows = (
        wide(ROW_IN_UTC, zone or observed.rows.index.tz or "UTC")
        if ROW_IN_UTC in set(entries["kind"])
        else wide(ROW, None)
    )
    return with_steps(observed, steps, rows, issued) if len(steps) else observed


def with_received(
    connection: sqlite3.Connection, part: SeriesModel, after: int, sums: Mapping[str, list[str]]
) -> SeriesModel:
    """Return the model with the rows of the batches `after` that one. A panel takes in the series that are new."""
    history = part.history
    one_series = [] if history.scales else [name or "" for name in history.observed]
    query = "SELECT * FROM rows INDEXED BY rows_by_batch WHERE batch > ?" + " AND series = ?" * len(one_series)
    entries, observed = table_from(connection, query, after, *one_series), dict[Name, Observed]()
    for series, rows in entries.groupby("series", sort=False):
        name, form = str(series) or None, next(iter(history.observed.values()))
        if name in history.observed or (rows["name"] == form.series.name).sum() >= FEWEST_VALUES_FOR_SCALE:
            observed[name] = _overlaid(history.observed.get(name) or form.blank(), rows)
    for name, parts in sums.items() if history.scales and observed else ():
        observed[name] = Observed.sum_of(name, {one: observed.get(one) or history.observed[one] for one in parts})
    return part.with_history(history.with_observed(observed)) if observed else part
