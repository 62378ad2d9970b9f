"""Finding a stuck meter without looking ahead: a value that stays far longer than any has before."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

FEWEST_EARLIER = 20
FEWEST_RESTING_STEPS = 4
STUCK_RATIO = 2
"""A value is stuck once it has stayed this many times as long as any earlier one."""
DAYS_OF_DOUBT = 7
"""What lasts longer is true: a plant has shut down, or a price is fixed."""
DAYS_UNTIL_USUAL = 28
"""After so long, a stuck stretch counts among those that the series is known to have."""


class Doubt(IntEnum):
    """What is held against a value. A suspect one began a stretch that later turned out to be stuck."""

    NONE = 0
    SUSPECT = 1
    STUCK = 2


class Stretch(NamedTuple):
    """The positions of equal values, and those among them that count as stuck."""

    whole: slice
    stuck: slice

    @property
    def length(self) -> int:
        """How many steps the value has stayed."""
        return int(self.whole.stop - self.whole.start)


def resting_steps(day: int) -> int:
    """Return how long a value must stay to be said to rest."""
    return max(FEWEST_RESTING_STEPS, day // 4)


def stuck_stretches(values: np.ndarray, day: int) -> list[Stretch]:
    """Return the stretches in which values are stuck. Whether one is, rests on it and on earlier values alone.

    Zeros are judged apart from other values, since a solar farm's nights say nothing of a meter that hangs.
    """
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    lengths = np.diff(starts, append=len(values))
    is_present = np.isfinite(values[starts])
    starts, lengths = starts[is_present], lengths[is_present]
    if lengths.max(initial=0) <= STUCK_RATIO:
        return []
    is_zero, numbers = values[starts] == 0, np.arange(len(starts))
    # A column that mostly rests, as a tariff or a flag does, cannot be told to be stuck.
    mostly_moves = (numbers >= FEWEST_EARLIER) & (lengths.cumsum() - lengths < resting_steps(day) * numbers)
    waited = np.minimum(DAYS_UNTIL_USUAL * day, (starts - starts[0]) // 2)
    first_recent = np.searchsorted(starts + lengths, starts - waited, "right")
    longest = [np.maximum.accumulate(np.r_[1, lengths * peers])[first_recent] for peers in (is_zero, ~is_zero)]
    usual = np.where(is_zero, *longest)
    is_sound, stretches = np.ones(len(starts), bool), []
    for number in np.flatnonzero(mostly_moves & (lengths > STUCK_RATIO * usual)):
        recent = slice(first_recent[number], number)
        peers = is_sound[recent] & (is_zero[recent] == is_zero[number])
        allowed = STUCK_RATIO * int(lengths[recent][peers].max(initial=usual[number]))
        start, length = int(starts[number]), int(lengths[number])
        # A plant rests at its capacity for hours.
        if values[start] >= np.nanmax(values[:start]):
            allowed = max(allowed, 2 * resting_steps(day))
        if allowed < (doubted := min(length, DAYS_OF_DOUBT * day)):
            is_sound[number] = False
            stretches.append(Stretch(slice(start, start + length), slice(start + allowed, start + doubted)))
    return stretches


def doubts_on(values: np.ndarray, day: int) -> np.ndarray:
    """Return the `Doubt` on each value."""
    doubts = np.zeros(len(values), np.int8)
    for whole, stuck in stuck_stretches(values, day):
        doubts[whole.start : stuck.start], doubts[stuck] = Doubt.SUSPECT, Doubt.STUCK
    return doubts
