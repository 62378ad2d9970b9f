"""Rows whose step changes partway, as Europe's prices did from hours to quarter hours."""

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from evoforecast._utils.notes import caution
from evoforecast.data.reading.alignment.aggregation import ways_of
from evoforecast.data.reading.alignment.grid import SUM_ADVICE, Rows
from evoforecast.data.reading.options import Source
from evoforecast.data.series.frequency import DAY, step_seconds

FEWEST_FINER_ROWS, FEWEST_COARSER_ROWS = 3, 12
"""So many equal gaps in a row are a step of their own. Fewer long ones are just missing rows."""
LARGEST_RATIO = 60
MOST_ROWS = 20_000_000


def _name(seconds: int) -> str:
    return str(to_offset(pd.Timedelta(seconds=int(seconds))).freqstr)


def _lengths(gaps: np.ndarray, usual: int) -> np.ndarray:
    """How long each period between two rows lasts: its gap, but no longer than the step that holds there."""
    starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    counts, steps = np.diff(starts, append=len(gaps)), gaps[starts]
    is_long = counts >= np.where(steps > usual, FEWEST_COARSER_ROWS, FEWEST_FINER_ROWS)
    fits = (np.maximum(steps, usual) % np.minimum(steps, usual) == 0) & (steps < DAY) & (steps <= LARGEST_RATIO * usual)
    in_force = pd.Series(steps).where(is_long & fits).ffill().bfill().fillna(usual).to_numpy(np.int64)
    return np.minimum(gaps, in_force.repeat(counts))


def on_finest_step(rows: Rows, are_ends: bool, options: Source) -> Rows:
    """If the rows' step changes, return them with each longer row split into the shortest steps.

    Rows that `are_ends` have been moved back by their usual step.
    """
    usual, frame = int(step_seconds(rows.freq)), rows.frame
    if usual >= DAY or len(frame) <= FEWEST_FINER_ROWS:
        return rows
    gaps = np.diff(frame.index.as_unit("s").asi8)
    if (gaps == usual).all() or not gaps.all():
        return rows
    between = _lengths(gaps, usual)
    lengths = np.r_[between[0], between] if are_ends else np.r_[between, between[-1]]
    steps, counts = np.unique(lengths, return_counts=True)
    finest = int(steps[0])
    has_two_steps = (counts >= FEWEST_FINER_ROWS).sum() > 1 and counts[0] >= FEWEST_FINER_ROWS
    if not has_two_steps or (gaps % finest).any() or lengths.sum() // finest > MOST_ROWS or not _has_run(gaps, finest):
        return rows
    parts = lengths // finest
    starts = frame.index + pd.to_timedelta(usual - lengths, "s") if are_ends else frame.index
    within = np.arange(parts.sum()) - np.repeat(parts.cumsum() - parts, parts)
    split = frame.iloc[np.arange(len(frame)).repeat(parts)].set_axis(
        starts.repeat(parts) + pd.to_timedelta(finest * within, "s")
    )
    summed = [name for name, way in ways_of(list(frame.columns), options).items() if way == "sum"]
    split[summed] = split[summed].div(parts.repeat(parts), axis=0)
    change = int(np.flatnonzero(np.diff(lengths))[0]) + 1
    advice = "" if options.aggregate else f" Values are taken as means over their periods; {SUM_ADVICE}."
    caution(
        f"The rows' step changes from {_name(lengths[0])} to {_name(lengths[change])} at {starts[change]}. "
        f"All rows are kept, and --freq chooses the step.{advice}"
    )
    return rows._replace(frame=split, freq=_name(finest), main_freq=_name(steps[np.argmax(steps * counts)]))


def _has_run(gaps: np.ndarray, step: int) -> bool:
    return bool((np.convolve(gaps == step, np.ones(FEWEST_FINER_ROWS), "valid") == FEWEST_FINER_ROWS).any())
