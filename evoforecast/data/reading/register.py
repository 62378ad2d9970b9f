"""A meter's register, which counts up, as the consumption in each step."""

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast.data.reading.notes import Caution
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.periods import periods_of

LONGEST_DROPOUT = 48
MOST_FALLS = 0.1
FEWEST_READINGS = 24
LARGEST_GAP = 1.5
"""A reading is interpolated only between two that lie at most so many of the usual steps apart."""


def _dropouts(values: np.ndarray) -> np.ndarray:
    """Readings that a register leaves again, to go on from where it was."""
    dropped = np.zeros(len(values), bool)
    for fall in np.flatnonzero(np.diff(values) < 0) + 1:
        if dropped[fall - 1]:
            continue
        before, later = values[fall - 1], values[fall : fall + LONGEST_DROPOUT]
        back = int(np.argmax(later >= before))
        if fall > 1 and values[fall - 2] <= values[fall] and not back and not dropped[fall - 2]:
            dropped[fall - 1] = True  # One reading was too high.
        # A register that was reset climbs back step by step, and does not jump.
        elif back and later[back] - later[back - 1] > (before - later[0]) / 2:
            dropped[fall : fall + back] = True
    return dropped


def _rises(values: np.ndarray) -> np.ndarray:
    """What was used between two readings. Across a reset that is the new reading, if it can be; otherwise NaN."""
    rises = np.diff(values)
    plausible = 2 * np.max(rises, initial=0)
    before, after = values[:-1], values[1:]
    to_rollover = 10 ** np.ceil(np.log10(np.maximum(before, 1))) - before
    across = after + np.where(to_rollover <= plausible, to_rollover, 0)
    return np.where(rises >= 0, rises, np.where((after >= 0) & (after <= plausible), across, np.nan))


def consumption(readings: pd.Series, row_freq: str, grid: pd.DatetimeIndex, freq: str, notes: list[str]) -> np.ndarray:
    """Return how far the register rose in each step of the grid; NaN where a reading at either end is missing."""
    name, readings = readings.name, readings.dropna()
    readings = readings if grid.tz else readings.tz_localize(None).sort_index(kind="stable")
    if (np.diff(readings) < 0).sum() > max(MOST_FALLS * len(readings), 2):
        raise InputError(f"'{name}' falls too often to be a meter's register. Leave --cumulative out.")
    if (dropped := _dropouts(readings.to_numpy())).any():
        which = f"{dropped.sum()} readings of '{name}', the first at {readings.index[dropped][0]}"
        notes.append(Caution(f"{which}, break its rise and count as missing."))
        readings = readings[~dropped]
    if len(readings) < 2:
        return np.full(len(grid), np.nan)
    rises = _rises(readings.to_numpy())
    if (resets := np.diff(readings) < 0).any():
        unknown = f" For {np.isnan(rises).sum()} of them, that step is missing." * bool(np.isnan(rises).any())
        when = f"{resets.sum()} times, first at {readings.index[1:][resets][0]}"
        notes.append(Caution(f"The register '{name}' is reset {when}.{unknown}"))
    seconds = readings.index.as_unit("s").asi8

    def total_at(times: pd.DatetimeIndex, amounts: np.ndarray) -> np.ndarray:
        moments = times.as_unit("s").asi8
        after = np.clip(np.searchsorted(seconds, moments), 1, len(seconds) - 1)
        is_near = np.diff(seconds)[after - 1] <= LARGEST_GAP * step_seconds(row_freq)
        totals = np.interp(moments, seconds, np.r_[0, amounts.cumsum()], np.nan, np.nan)
        return np.where(is_near | np.isin(moments, seconds), totals, np.nan)

    starts, ends = periods_of(grid, freq)
    used, unknown_share = (
        total_at(ends, amounts) - total_at(starts, amounts) for amounts in (np.nan_to_num(rises), np.isnan(rises))
    )
    notes.append(f"'{name}' is a register, so each step has what it rose by from the step's start to its end.")
    return np.where(unknown_share > 0, np.nan, used.round(9))


def register_notes(series: Series) -> list[str]:
    """Return a note if the target looks like a register that has not been declared as one."""
    changes = np.diff(series.y[np.isfinite(series.y)])
    falls = changes[changes < 0]
    are_resets = (
        len(falls) <= len(changes) / 25 and (-falls > 5 * np.median(np.abs(changes))).all() if len(falls) else True
    )
    if len(changes) < FEWEST_READINGS or not are_resets or (changes > 0).mean() < 0.25:
        return []
    note = f"'{series.name}' only rises, as a meter's register does. If it is one, --cumulative forecasts its use."
    # Months of a growing demand may well never fall.
    return [Caution(note) if step_seconds(series.freq) <= DAY else note]
