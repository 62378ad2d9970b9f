"""Keeping a pretrained model's forecasts by a hash of its inputs, so that no seed, run or morning pays twice."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from evoforecast._utils.errors import logger

MOST_BYTES = 200 * 2**20


@contextmanager
def _opened() -> Iterator[sqlite3.Connection]:
    folder = Path(os.environ.get("EVOFORECAST_CACHE") or user_cache_path("evoforecast"))
    folder.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / "pretrained.sqlite", timeout=30)) as connection, connection:
        connection.execute("CREATE TABLE IF NOT EXISTS forecasts (key TEXT UNIQUE, quantiles BLOB)")
        yield connection


def recall(keys: list[str]) -> dict[str, np.ndarray]:
    """Return the flat quantiles of those keys that have been kept."""
    try:
        with _opened() as connection:
            rows = [row for key in keys for row in connection.execute("SELECT * FROM forecasts WHERE key = ?", (key,))]
    except (OSError, sqlite3.Error):
        return {}
    return {key: np.frombuffer(content, np.float32) for key, content in rows}


def keep(forecasts: dict[str, np.ndarray]) -> None:
    """Keep quantiles by key. Beyond `MOST_BYTES`, the older half gives way."""
    rows = [(key, quantiles.astype(np.float32).tobytes()) for key, quantiles in forecasts.items()]
    try:
        with _opened() as connection:
            connection.executemany("INSERT OR IGNORE INTO forecasts VALUES (?, ?)", rows)
            used = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, "
            if connection.execute(used + "pragma_page_size").fetchone()[0] > MOST_BYTES:
                connection.execute("DELETE FROM forecasts WHERE rowid < (SELECT avg(rowid) FROM forecasts)")
    except (OSError, sqlite3.Error) as error:
        logger.warning("The pretrained model's forecasts could not be kept (%s). Set EVOFORECAST_CACHE.", error)
