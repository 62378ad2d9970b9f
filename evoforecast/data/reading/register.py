"""A meter's register, which counts up, as the consumption in each step."""

import math

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import Category, caution, say
from evoforecast.data.reading.alignment.grid import Rows
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.periods import periods_of

MOST_FALLS = 0.1
FEWEST_READINGS = 24
LARGEST_GAP = 1.5
"""A reading is interpolated only between two that lie at most so many of the usual steps apart."""
JUMP, JUMP_BACK = 20, 2
"""A rise of so many times the largest before it is no use. Less will do where it undoes a fall."""
FIRST_RISES = 8
"""These have none before them, and are judged by their median. No forecast is made from so few."""
JUMPS_THAT_LAST = 3
RESETS_OF_A_HABIT = 3


class _Register:
    """Follows the readings in order, and judges each by those before it alone.

    Attributes:
        kept: The numbers of the readings that count.
        rises: What was used from each of those to the next; NaN where that cannot be told.
    """

    def __init__(self, values: np.ndarray, steps: np.ndarray, finds_jumps: bool) -> None:
        self._values, self._steps = values.tolist(), steps.tolist()
        rates = np.diff(values) / np.maximum(np.diff(steps), 1)
        first = np.sort(rates[:FIRST_RISES][rates[:FIRST_RISES] > 0])
        self._largest = float(first[(len(first) - 1) // 2]) if len(first) else 0.0
        self._finds_jumps, self._jumps = finds_jumps, list[float]()
        self._before_fall, self._resets = math.inf, 0
        before = np.maximum.accumulate(np.r_[self._largest, rates[:-1]])
        if ((rates >= 0) & (rates <= JUMP * before)).all():
            self.kept, self.rises = list(range(len(values))), np.diff(values).tolist()
            return
        self.kept, self.rises = [0], []
        for number in range(1, len(values)):
            self._follow(number)

    def _span(self, earlier: int, later: int) -> float:
        return max(self._steps[later] - self._steps[earlier], 1)

    def _is_use(self, earlier: int, later: int) -> bool:
        rate = (self._values[later] - self._values[earlier]) / self._span(earlier, later)
        undoes_fall = self._values[earlier] < self._before_fall <= self._values[later]
        is_jump = self._finds_jumps and 0 < (JUMP_BACK if undoes_fall else JUMP) * self._largest < rate
        return rate >= 0 and not is_jump

    def _keep(self, number: int, rise: float) -> None:
        span = self._span(self.kept[-1], number)
        if self._values[number] < self._values[self.kept[-1]]:
            self._before_fall, self._resets = self._values[self.kept[-1]], self._resets + 1
            self._jumps.clear()
        # A counter that is often reset may have been so unseen.
        is_told = span <= LARGEST_GAP or self._resets < RESETS_OF_A_HABIT
        self._largest = max(self._largest, rise / span) if rise > 0 else self._largest
        self.kept.append(number)
        self.rises.append(rise if is_told else math.nan)

    def _follow(self, number: int) -> None:
        last, value = self.kept[-1], self._values[number]
        before, previous = self._values[last], self._values[number - 1]
        if self._is_use(last, number):
            self._jumps = self._jumps if last == number - 1 else []
            self._keep(number, value - before)
        elif last < number - 1 and value > 0 and self._is_use(number - 1, number):
            # It goes on from the reading that did not fit, so the meter was swapped or reset there.
            self._keep(number - 1, math.nan)
            self._keep(number, value - previous)
        elif last == number - 1 and value < before:
            self._fall(number)
        elif value > previous and not previous < self._before_fall <= value:
            self._jumps.append((value - previous) / self._span(number - 1, number))
            if len(self._jumps) >= JUMPS_THAT_LAST:
                self._largest = max(self._largest, sorted(self._jumps)[-JUMPS_THAT_LAST])

    def _fall(self, number: int) -> None:
        """A zero may be a meter that has dropped out, unless this one has been reset before."""
        before, value = self._values[number - 1 : number + 1]
        plausible, to_rollover = JUMP_BACK * self._largest, 10 ** math.ceil(math.log10(max(before, 1))) - before
        is_near = self._span(number - 1, number) <= LARGEST_GAP
        rolls_over = 0 < to_rollover <= plausible and before > JUMP * plausible and self._resets < RESETS_OF_A_HABIT
        if 0 < value <= plausible:
            self._keep(number, value + to_rollover * rolls_over if is_near else math.nan)
        elif value == 0 and self._resets:
            self._keep(number, 0.0 if is_near and self.rises[-1] == 0 else math.nan)


def _note_faults(readings: pd.Series, register: _Register, since: pd.Timestamp) -> None:
    name, times, kept = readings.name, readings.index, np.array(register.kept)
    is_reset, is_untold = np.diff(readings.iloc[kept]) < 0, np.isnan(register.rises)
    faults = {
        "break its rise and count as missing": times.delete(kept),
        "follow a reset": times[kept[1:]][is_reset & ~is_untold],
        "follow a jump or a reset, so the use before each is missing": times[kept[1:]][is_untold],
    }
    for fault, found in faults.items():
        if len(found := found[found >= since]):
            caution(f"{len(found):,} readings of the register '{name}', the first at {found[0]}, {fault}.")


def consumption(rows: Rows, grid: pd.DatetimeIndex, freq: str, finds_jumps: bool) -> np.ndarray:
    """Return how far the register rose in each step of the grid; NaN where that cannot be told."""
    readings = rows.frame.iloc[:, 0].dropna()
    readings = readings if grid.tz else readings.tz_localize(None).sort_index(kind="stable")
    values, seconds, step = readings.to_numpy(), readings.index.as_unit("s").asi8, step_seconds(rows.freq)
    small_falls = (values[1:] < values[:-1]) & (values[1:] > values[:-1] / 2)
    if small_falls.sum() > max(MOST_FALLS * len(values), 2):
        raise InputError(f"'{readings.name}' falls too often to be a meter's register. Leave --cumulative out.")
    if len(values) < 2 or len((register := _Register(values, seconds / step, finds_jumps)).kept) < 2:
        return np.full(len(grid), np.nan)
    starts, ends = periods_of(grid, freq)
    _note_faults(readings, register, ends[0] if grid[0] > readings.index[0] else readings.index[0])
    seconds, rises = seconds[register.kept], np.array(register.rises)

    def total_at(times: pd.DatetimeIndex, amounts: np.ndarray) -> np.ndarray:
        moments = times.as_unit("s").asi8
        after = np.clip(np.searchsorted(seconds, moments), 1, len(seconds) - 1)
        is_near = np.diff(seconds)[after - 1] <= LARGEST_GAP * step
        totals = np.interp(moments, seconds, np.r_[0, amounts.cumsum()], np.nan, np.nan)
        return np.where(is_near | np.isin(moments, seconds), totals, np.nan)

    used, untold = (
        total_at(ends, amounts) - total_at(starts, amounts) for amounts in (np.nan_to_num(rises), np.isnan(rises))
    )
    if len(grid) > FIRST_RISES and (untold[np.isfinite(untold)] > 0).all() and (untold > 0).any():
        raise InputError(
            f"The register '{readings.name}' is reset in every step of {freq} before its count is read, so no step's "
            "use is known. Give a shorter --freq."
        )
    say(f"'{readings.name}' is a register, so each step has what it rose by from the step's start to its end.")
    return np.where(untold > 0, np.nan, used.round(9))


def note_register(series: Series) -> None:
    """Make a note if the target looks like a register that has not been declared as one."""
    changes = np.diff(series.y[np.isfinite(series.y)])
    falls = changes[changes < 0]
    are_resets = (
        len(falls) <= len(changes) / 25 and (-falls > 5 * np.median(np.abs(changes))).all() if len(falls) else True
    )
    if len(changes) < FEWEST_READINGS or not are_resets or (changes > 0).mean() < 0.25:
        return
    note = f"'{series.name}' only rises, as a meter's register does. If it is one, --cumulative forecasts its use."
    # Months of a growing demand may well never fall.
    say(note, Category.CAUTION if step_seconds(series.freq) <= DAY else Category.INFO)
