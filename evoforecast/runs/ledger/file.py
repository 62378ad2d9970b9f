"""The ledger's file: its tables, its format, and one transaction for each job."""

import errno
import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.files import to_json
from evoforecast._utils.settings import Json

LEDGER_FORMAT, APPLICATION_ID = 1, int.from_bytes(b"evof")
SECONDS_TO_WAIT = 1800
MOST_BYTES_CHECKED_DAILY = 50 * 2**20
_TABLES = (
    "subject (json TEXT NOT NULL)",
    "batches (id INTEGER PRIMARY KEY, received TEXT NOT NULL, digest TEXT UNIQUE)",
    "rows (time INTEGER, series TEXT, name TEXT, kind TEXT, before INTEGER, value REAL, batch INTEGER, "
    "PRIMARY KEY (time, series, name, kind, before)) WITHOUT ROWID",
    "models (id TEXT PRIMARY KEY, name TEXT, promise TEXT)",
    "states (model TEXT PRIMARY KEY, part TEXT, batch INTEGER, checksum INTEGER, state BLOB)",
    "issues (id INTEGER PRIMARY KEY, issued TEXT, model TEXT, levels TEXT, is_backdated INTEGER, digest TEXT UNIQUE)",
    "forecasts (issue INTEGER, series TEXT, origin INTEGER, time INTEGER, lead INTEGER, forecast REAL, lower_80 REAL, "
    "upper_80 REAL, lower_95 REAL, upper_95 REAL, naive REAL, quantiles BLOB)",
)


def now() -> str:
    """Return the time in UTC."""
    return pd.Timestamp.now("UTC").isoformat(timespec="seconds")


def as_seconds(times: Any) -> np.ndarray:
    """Return times as the file has them: in seconds since 1970, in UTC if they have a zone."""
    return pd.DatetimeIndex(times).as_unit("s").asi8


def as_times(seconds: Any, zone: Any) -> pd.DatetimeIndex:
    """The inverse of `as_seconds`."""
    times = pd.DatetimeIndex(np.asarray(seconds, np.int64).astype("datetime64[s]")).as_unit("us")
    return times.tz_localize("UTC").tz_convert(zone) if zone else times


def subject_of(connection: sqlite3.Connection) -> Json | None:
    """Return what the ledger is about: the target, its step and its zone."""
    return next((parsed(text) for (text,) in connection.execute("SELECT json FROM subject")), None)


def check_subject(connection: sqlite3.Connection, subject: Json) -> None:
    """Refuse a model of other data than the ledger has."""
    if (stored := subject_of(connection)) is None:
        connection.execute("INSERT INTO subject VALUES (?)", (to_json(subject),))
    for key, value in (stored or {}).items():
        if subject[key] != value:
            raise InputError(f"The ledger's {key} is {value!r}, but the model's is {subject[key]!r}. Give it another.")


def _check_format(connection: sqlite3.Connection, path: Path, may_write: bool) -> None:
    application, version = (
        connection.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version")
    )
    if may_write and not path.stat().st_size:
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {LEDGER_FORMAT}")
        for table in _TABLES:
            connection.execute(f"CREATE TABLE {table}")
        connection.execute("CREATE INDEX rows_by_batch ON rows (batch)")
    elif application != APPLICATION_ID:
        raise InputError(f"{path} is not a ledger, and is left as it is. Name a ledger, or a new file.")
    elif version > LEDGER_FORMAT:
        raise InputError(
            f"{path} has ledger format {version}, and this release reads {LEDGER_FORMAT}. Upgrade evoforecast."
        )


def checked_state(connection: sqlite3.Connection, rowid: int, checksum: int) -> bytes:
    """Return a model's stored state."""
    with connection.blobopen("states", "state", rowid, readonly=True) as blob:
        if zlib.crc32(content := blob.read()) != checksum:
            raise sqlite3.DatabaseError("a model's state does not match its checksum")
    return content


def _check_whole(connection: sqlite3.Connection) -> None:
    if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(" ".join(verdict.split()))
    for found in connection.execute("SELECT rowid, checksum FROM states").fetchall():
        checked_state(connection, *found)


def parsed(text: str) -> Any:
    """Return the content of a cell that holds JSON."""
    try:
        return json.loads(text)
    except (TypeError, ValueError) as error:
        raise sqlite3.DatabaseError(error) from None


def _explained(error: sqlite3.Error, path: Path) -> Exception:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return OSError(errno.ENOSPC, f"{path} could not be written ({error})")
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return InputError(f"Another job has held {path} for {SECONDS_TO_WAIT // 60} minutes. Try again later.")
    if name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
        return InputError(f"{path} cannot be opened ({error}). Check the path and its rights.")
    return InputError(
        f"{path} is damaged or not a ledger ({error}), and is left as it is. Restore it, or name a new file."
    )


@contextmanager
def opened(path: Path, may_write: bool) -> Iterator[sqlite3.Connection]:
    """Yield the ledger in one transaction: all that is done within is kept, or nothing. Writers take turns."""
    if may_write:
        path.parent.mkdir(parents=True, exist_ok=True)
    elif not path.is_file():
        raise InputError(f"There is no ledger {path}. Name the file that predict was given as --ledger.")
    try:
        with closing(sqlite3.connect(path, SECONDS_TO_WAIT, isolation_level=None)) as connection:
            connection.execute("BEGIN IMMEDIATE" if may_write else "BEGIN")
            _check_format(connection, path, may_write)
            if not may_write or path.stat().st_size < MOST_BYTES_CHECKED_DAILY:
                _check_whole(connection)
            yield connection
            connection.execute("COMMIT")
    except sqlite3.Error as error:
        raise _explained(error, path) from None


def table_from(connection: sqlite3.Connection, query: str, *values: Any) -> pd.DataFrame:
    """Return a query's rows."""
    cursor = connection.execute(query, values)
    return pd.DataFrame.from_records(cursor.fetchall(), columns=[column[0] for column in cursor.description])
