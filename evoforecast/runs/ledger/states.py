"""What each model has learned from its errors so far, kept so that a morning replays no earlier one."""

import io
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace

from evoforecast._utils.files import digest
from evoforecast._utils.serialization.state import dump_state, parse_state
from evoforecast.data.history import Name
from evoforecast.data.series.periods import zone_name
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.part import SeriesModel
from evoforecast.runs.ledger.file import check_subject, checked_state
from evoforecast.runs.ledger.rows import last_batch, with_received
from evoforecast.runs.model_state import model_from, state_of

MODELS_KEPT = 3
"""Of each series. An older one that comes back replays its forecasts."""


def id_of(part: SeriesModel) -> str:
    """Return a hash that tells a fitted model from others, before it has had any new rows."""
    members = [
        (title, one.settings, one.rows, repr(replace(one.task, engine=""))) for title, one in part.members.items()
    ]
    values = [zlib.crc32(one.series.y.tobytes()) for one in part.history.observed.values()]
    return digest([part.ensemble.name, part.ensemble.combiner, members, values, part.history.repairs, part.levels])


class Resumed(Mapping[Name, SeriesModel]):
    """A model's parts, read on demand, with the ledger's rows and, if `with_states`, with what they had learned."""

    def __init__(self, connection: sqlite3.Connection, model: FittedModel, with_states: bool) -> None:
        self._connection, self._model, self._with_states = connection, model, with_states
        self._parts: dict[Name, tuple[SeriesModel, int]] = {}
        self.ids: dict[Name, str] = {}

    def __contains__(self, key: object) -> bool:
        return key in self._model.parts

    def __iter__(self) -> Iterator[Name]:
        return iter(self._model.parts)

    def __len__(self) -> int:
        return len(self._model.parts)

    def __getitem__(self, key: Name) -> SeriesModel:
        if key not in self._parts:
            self._parts[key] = self._brought_up_to_date(*self._stored(key))
        return self._parts[key][0]

    def renew(self) -> None:
        """Take in the rows that the ledger has received since the parts were read."""
        self._parts = {key: self._brought_up_to_date(*entry) for key, entry in self._parts.items()}

    def _brought_up_to_date(self, part: SeriesModel, batch: int) -> tuple[SeriesModel, int]:
        latest = last_batch(self._connection)
        return with_received(self._connection, part, batch, self._model.sums) if batch < latest else part, latest

    def _stored(self, key: Name) -> tuple[SeriesModel, int]:
        part = self._model.parts[key]
        [(name, observed), *_], self.ids[key] = part.history.observed.items(), id_of(part)
        series, chosen = observed.series, part.source.reading["where"] if name is None else {}
        subject = {"target": series.name, "step": series.freq, "zone": zone_name(series.times.tz)}
        check_subject(self._connection, subject | {"choice of rows": chosen, "series": name is not None})
        query = "SELECT rowid, checksum, batch FROM states WHERE model = ?"
        if not self._with_states or not (found := self._connection.execute(query, (self.ids[key],)).fetchone()):
            return part, 0
        state = parse_state(io.BytesIO(checked_state(self._connection, *found[:2])), "The ledger")
        members = {title: replace(member, rows=state["rows"][title]) for title, member in part.members.items()}
        return replace(model_from(state), members=members, can_warm_start=False), found[2]

    def keep(self, key: Name, part: SeriesModel) -> None:
        """Store a part that has all the ledger's rows. Its members stay in the model's own folder."""
        rows = {title: member.rows for title, member in part.members.items()}
        ensemble = part.ensemble.with_short_logs(part.history, part.task.gap)
        dump_state(content := io.BytesIO(), state_of(replace(part, ensemble=ensemble, members={})) | {"rows": rows})
        run, state = self._connection.execute, content.getbuffer()
        run("DELETE FROM states WHERE model = ?", (self.ids[key],))
        values = self.ids[key], key or "", last_batch(self._connection), zlib.crc32(state), state
        run("INSERT INTO states VALUES (?, ?, ?, ?, ?)", values)
        newest = "SELECT rowid FROM states WHERE part = ?1 ORDER BY rowid DESC LIMIT ?2"
        run(f"DELETE FROM states WHERE part = ?1 AND rowid NOT IN ({newest})", (key or "", MODELS_KEPT))
