"""What a run keeps of its reading, so that a few new rows are read as they would be within the whole file."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from evoforecast.data.reading.alignment.grid import COARSER, Rows
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.series.frequency import step_seconds
from evoforecast.data.series.periods import periods_of, zone_name

KEPT_STEPS = 2


def _like(times: pd.DatetimeIndex, other: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """`times` with a zone only if `other` has one, so that the two compare."""
    if other.tz is None:
        return times.tz_localize(None)
    return times if times.tz else times.tz_localize(other.tz, np.ones(len(times), bool), "shift_forward")


@dataclass(frozen=True)
class SourceMemory:
    """One source's `conventions`, the step of its rows, and its last rows before any resampling."""

    conventions: Conventions
    freq: str
    tail: pd.DataFrame

    @classmethod
    def of(cls, rows: Rows, conventions: Conventions, observed: pd.DatetimeIndex, freq: str) -> Self:
        """Keeps the rows from the last steps of the `observed` grid on: a step may be only half filled."""
        since = _like(periods_of(observed[-KEPT_STEPS:], freq).starts, rows.frame.index)[0]
        first = int(rows.frame.index.searchsorted(since))
        if step_seconds(rows.freq) > COARSER * step_seconds(freq):
            first = max(first - KEPT_STEPS, 0)
        return cls(replace(conventions, remembered=True), rows.freq, rows.frame.iloc[first:].copy())

    def to_state(self) -> dict[str, Any]:
        """Return the memory as plain data."""
        return {
            "conventions": asdict(self.conventions),
            "freq": self.freq,
            "times": self.tail.index.as_unit("us").asi8,
            "zone": zone_name(self.tail.index.tz),
            "columns": {name: column.to_numpy() for name, column in self.tail.items()},
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """The inverse of `to_state`."""
        times = pd.DatetimeIndex(state["times"].astype("datetime64[us]"))
        if state["zone"]:
            times = times.tz_localize("UTC").tz_convert(state["zone"])
        return cls(Conventions(**state["conventions"]), state["freq"], pd.DataFrame(state["columns"], times))


@dataclass(frozen=True)
class Continuation:
    """The grid of a run's history, and the memory of each of its sources, the target's first."""

    grid: pd.DatetimeIndex
    freq: str
    sources: tuple[SourceMemory, ...]

    def resumed(self, rows: Rows, memory: SourceMemory | None) -> Rows:
        """New rows without a half-filled first step: it is completed from `memory`, or left to the history."""
        frame = rows.frame
        if memory and self._continues(rows, memory):
            earlier = memory.tail[memory.tail.index < frame.index[0]][frame.columns]
            return rows._replace(
                frame=pd.concat([earlier.tz_convert(frame.index.tz) if frame.index.tz else earlier, frame])
            )
        if step_seconds(self.freq) <= COARSER * step_seconds(rows.freq):
            return rows
        periods = periods_of(self.grid, self.freq)
        starts = _like(periods_of(frame.index, rows.freq).starts, self.grid)
        [step] = periods.holding(starts[:1])
        whole = starts >= periods.ends[step]
        if step < 0 or starts[0] == periods.starts[step] or not whole.any():
            return rows
        return rows._replace(frame=frame[whole])

    def _continues(self, rows: Rows, memory: SourceMemory) -> bool:
        tail, frame = memory.tail, rows.frame
        alike = rows.freq == memory.freq and set(tail.columns) == set(frame.columns)
        if not alike or tail.empty or (tail.index.tz is None) != (frame.index.tz is None):
            return False
        reach = pd.Timedelta(seconds=KEPT_STEPS * max(step_seconds(self.freq), step_seconds(rows.freq)))
        return bool(tail.index[0] < frame.index[0] <= tail.index[-1] + reach)
