"""Finding spikes without looking ahead: values far outside the usual range, of a kind that has not lasted before."""

from bisect import insort

import numpy as np

FEWEST_VALUES = 48
USUAL_SHARE = 0.95
MARGIN = 1.0
"""A value is wild if it lies more than this many widths outside the range that holds `USUAL_SHARE` of the values."""
GROWTH = 1.25
"""The usual range is renewed each time the history has grown by this factor, and at least twelve times a year."""
MOST_SAMPLED = 1000
YOUNG = 2
"""A wild stretch of up to this many steps can be a spike, even if there has never been one."""
RECENT_STEPS, SMALLEST_JUMP = 7, 0.5
"""A spike begins so many widths from the median of the steps before it. Steady growth makes no such jump."""


def _wild(table: np.ndarray, year: float) -> tuple[np.ndarray, np.ndarray]:
    """Which values are wild, and the width of the usual range at each."""
    wild, widths, start = np.zeros(table.shape, bool), np.zeros(table.shape, np.float32), FEWEST_VALUES
    span = max(round(year), 10 * FEWEST_VALUES)
    while start < table.shape[1]:
        stop = start + max(min(int((GROWTH - 1) * start), span // 12), 1)
        positions = np.arange(max(start - span, 0), start)
        if len(positions) > MOST_SAMPLED:
            positions = np.random.default_rng(0).choice(positions, MOST_SAMPLED, replace=False)
        ordered, tail = np.sort(table[:, positions], axis=1), int((1 - USUAL_SHARE) / 2 * len(positions))
        low, high = ordered[:, tail, None], ordered[:, -1 - tail, None]
        margin, values = MARGIN * (high - low), table[:, start:stop]
        wild[:, start:stop] = (high > low) & ((values > high + margin) | (values < low - margin))
        widths[:, start:stop] = high - low
        start = stop
    return wild, widths


def _has_jumped(values: np.ndarray, widths: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Whether the stretch has had a jump by each of its positions. Soon after a gap or a spike, any value is one."""
    recent = np.median(values[stretch[:, None] - np.arange(1, RECENT_STEPS + 1)], axis=1)
    is_gradual = np.abs(values[stretch] - recent) <= SMALLEST_JUMP * widths[stretch]
    return np.logical_or.accumulate(~is_gradual)


def find_spikes(table: np.ndarray, year: float, reach: int) -> np.ndarray:
    """Flag the values of a table, series x times, that forecasts of so many steps should not be built on.

    A wild value is a spike if earlier wild stretches have mostly ended within half of `reach`. Once a stretch has
    outlasted nearly all of those, it is a new level. Each flag depends on earlier values only.
    """
    spikes = np.zeros(table.shape, bool)
    wild, widths = _wild(table, year)
    for row in np.flatnonzero(wild.any(axis=1)):
        values = table[row].astype(float)
        edges, lengths = np.flatnonzero(np.diff(wild[row], prepend=False, append=False)), [1]
        for start, stop in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
            if lengths[len(lengths) // 2] <= max(reach / 2, 1):
                longest = max(lengths[int(0.9 * len(lengths))], YOUNG)
                young = np.arange(start, min(stop, start + longest))
                spikes[row, young] = _has_jumped(values, widths[row], young)
                values[young[spikes[row, young]]] = np.nan
            insort(lengths, stop - start)
    return spikes
