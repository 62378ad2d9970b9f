"""One job with a ledger: take in its rows, and record its forecast."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from evoforecast._utils.files import to_json
from evoforecast._utils.notes import caution, say
from evoforecast._utils.settings import Json
from evoforecast.data.history import Name
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.observing import Observation
from evoforecast.runs.ledger.file import opened
from evoforecast.runs.ledger.issues import issue, promise_of
from evoforecast.runs.ledger.rows import receive
from evoforecast.runs.ledger.states import Resumed

Promises = Callable[[], tuple[pd.DataFrame, pd.DataFrame | None]]
"""Gives the model's leaderboard and, if it has a backtest, its scores by step."""


class Ledger:
    """An open ledger, with one model.

    Attributes:
        model: That model with all rows that the ledger had before this job.
    """

    def __init__(self, connection: sqlite3.Connection, model: FittedModel, with_states: bool) -> None:
        self._connection, self._fitted = connection, model
        self._parts = Resumed(connection, model, with_states)
        self.model = replace(model, parts=self._parts)

    def receive(self, new: Observation | None) -> Observation:
        """Keep the new rows, if there are any. Each series' origin is then the ledger's last value of it."""
        model, names = (new.model, list(new.last_values)) if new else (self.model, self.model.names)
        if new:
            ends = {name: one.last_time for name in names if (one := self.model.part_of(name).history.usable.get(name))}
            late = {name: new.last_values[name] for name, end in ends.items() if new.last_values[name] < end}
            if received := receive(self._connection, new.gridded, late):
                caution(f"These rows were received at {received} already, so whatever has revised them since stands.")
            if late:
                say(
                    f"The ledger goes on to {max(ends[name] for name in late)}, so the new rows only fill "
                    f"or revise its history. To forecast from their own end, give --origin '{max(late.values())}'."
                )
            if received or late:
                self._parts.renew()
                model = self.model
        last_values = {name: model.part_of(name).history.usable[name].last_time for name in names}
        return Observation(model, last_values, new.gridded if new else {})

    def everything(self) -> Observation:
        """Return the model with all of the ledger's rows, as if they were new."""
        self._parts.renew()
        return self.receive(None)._replace(model=replace(self.model, parts=dict(self._parts)))

    def record(self, new: Observation, at_origin: FittedModel, forecast: pd.DataFrame, promises: Promises) -> None:
        """Keep a forecast, and what the model had learned by its origin."""
        for key, names in new.model.by_part(new.last_values).items():
            whole, learned = new.model.parts[key], at_origin.parts[key]
            rows = forecast if key is None else forecast[forecast["series"].isin(names)]
            if len(rows):
                self._register(key, str(rows["model"].iloc[0]), promises)
                issue(self._connection, self._parts.ids[key], whole, rows)
            count = whole.history.series.count
            # A forecast from an earlier origin has forgotten what came after it.
            is_further = (learned.ensemble.last_origins(count) >= whole.ensemble.last_origins(count)).all()
            self._parts.keep(key, learned if is_further else whole)

    def _register(self, key: Name, name: str, promises: Promises) -> None:
        model_id, part = self._parts.ids[key], self._fitted.parts[key]
        if not self._connection.execute("SELECT 1 FROM models WHERE id = ?", (model_id,)).fetchone():
            leaderboard, steps = promises()
            promise: Json = promise_of(
                part, leaderboard, steps if key is None or steps is None else steps[steps["series"] == key]
            )
            self._connection.execute("INSERT INTO models VALUES (?, ?, ?)", (model_id, name, to_json(promise)))


@contextmanager
def open_ledger(path: str | Path | None, model: FittedModel, with_states: bool = True) -> Iterator[Ledger | None]:
    """Yield the ledger at `path`, if there is one. An error within leaves it as it was."""
    if path is None:
        yield None
        return
    with opened(Path(path), may_write=True) as connection:
        yield Ledger(connection, model, with_states)
