"""Finding a node's split on one feature. Rows whose value is missing take no part."""

from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from evoforecast._utils.compilation import compiler

compiled = compiler(Path(__file__).parent, error_model="numpy")
checked = compiler(Path(__file__).parent, boundscheck=True)
# Without reference counting, which costs more than the arithmetic in a small node. These allocate nothing.
lean = compiler(Path(__file__).parent, error_model="numpy", _nrt=False)

U: Any = np.uint64
"""Unsigned indices spare Numba its check for negative ones."""
HALVES = 16
"""Eight bins of two half-bins."""
CATEGORIES = 32
REBALANCE_EVERY = 100
COUNT, MEAN, M2, UPPER, COST = range(5)
CONSTANT = -1.0
"""The gain of a feature that has one value in the node."""


@njit(inline="always")
def _gain(count_a: float, mean_a: float, count_b: float, mean_b: float) -> float:
    """The squared error saved by keeping two groups apart."""
    return count_a * count_b / (count_a + count_b) * (mean_a - mean_b) ** 2 if count_a > 0 and count_b > 0 else 0.0


@njit(inline="always")
def _pair_gain(bins: np.ndarray, left: int) -> float:
    return _gain(bins[COUNT, left], bins[MEAN, left], bins[COUNT, left + 1], bins[MEAN, left + 1])


@njit(inline="always")
def _pooled(bins: np.ndarray, left: int) -> tuple[float, float]:
    count = bins[COUNT, left] + bins[COUNT, left + 1]
    total = bins[COUNT, left] * bins[MEAN, left] + bins[COUNT, left + 1] * bins[MEAN, left + 1]
    return count, total / count if count > 0 else 0.0


@njit(inline="always")
def _merge(bins: np.ndarray, left: int, used: int) -> None:
    """Join two neighbouring half-bins and close the gap."""
    bins[M2, left] += bins[M2, left + 1] + _pair_gain(bins, left)
    bins[COUNT, left], bins[MEAN, left] = _pooled(bins, left)
    bins[UPPER, left] = bins[UPPER, left + 1]
    for place in range(left + 1, used - 1):
        for row in range(COST + 1):
            bins[row, place] = bins[row, place + 1]


@njit(inline="always")
def _halve(bins: np.ndarray, place: int, used: int, low: float) -> None:
    for row in range(COST):
        for moved in range(used, place, -1):
            bins[row, moved] = bins[row, moved - 1]
    bins[UPPER, place] = ((bins[UPPER, place - 1] if place else low) + bins[UPPER, place]) / 2
    for half in (place, place + 1):
        bins[COUNT, half] /= 2
        bins[M2, half] /= 2


@lean
def _rebalance(bins: np.ndarray, low: float) -> None:
    """Split the bin whose halves differ most, if merging the two most alike neighbours costs less."""
    best, gain, cheapest, cost = 0, 0.0, 0, np.inf
    for left in range(0, HALVES, 2):
        if _pair_gain(bins, left) > gain:
            best, gain = left, _pair_gain(bins, left)
    for left in range(0, HALVES - 2, 2):
        (count_a, mean_a), (count_b, mean_b) = _pooled(bins, left), _pooled(bins, left + 2)
        if best != left and best != left + 2 and _gain(count_a, mean_a, count_b, mean_b) < cost:
            cheapest, cost = left, _gain(count_a, mean_a, count_b, mean_b)
    if gain > cost:
        _merge(bins, cheapest, HALVES)
        _merge(bins, cheapest + 1, HALVES - 1)
        best -= 2 if best > cheapest else 0
        _halve(bins, best + 1, HALVES - 2, low)
        _halve(bins, best, HALVES - 1, low)


@lean
def _merge_to_two(bins: np.ndarray) -> tuple[float, float]:
    """Join the most alike neighbours until two are left. Their gain and border are the split."""
    used = 0
    for half in range(HALVES):
        if bins[COUNT, half] > 0:
            for field in range(COST):
                bins[field, used] = bins[field, half]
            used += 1
    for left in range(used - 1):
        bins[COST, left] = _pair_gain(bins, left)
    while used > 2:
        cheapest, cost = 0, np.inf
        for left in range(used - 1):
            cheapest, cost = (left, bins[COST, left]) if bins[COST, left] < cost else (cheapest, cost)
        _merge(bins, cheapest, used)
        used -= 1
        for left in range(max(cheapest - 1, 0), min(cheapest + 1, used - 1)):
            bins[COST, left] = _pair_gain(bins, left)
    return (bins[COST, 0], bins[UPPER, 0]) if used == 2 else (0.0, 0.0)


@lean
def streaming_split(values: np.ndarray, y: np.ndarray, weights: np.ndarray, bins: np.ndarray) -> tuple[float, float]:
    """Gain and threshold from one pass through adaptive bins, with no sorting."""
    low, high = np.inf, -np.inf
    for value in values:
        low, high = value if value < low else low, value if value > high else high
    if not low < high:
        return CONSTANT, 0.0
    for half in range(HALVES):
        bins[COUNT, half] = bins[MEAN, half] = bins[M2, half] = 0.0
        bins[UPPER, half] = low + (high - low) * (half + 1) / HALVES
    counts, means, squares, uppers = bins[COUNT], bins[MEAN], bins[M2], bins[UPPER]
    for start in range(0, len(values), REBALANCE_EVERY):
        if start:
            _rebalance(bins, low)
        for row in range(U(start), U(min(start + REBALANCE_EVERY, len(values)))):
            if np.isnan(values[row]):
                continue
            value, target, weight, half = values[row], y[row], weights[row], U(0)
            for step in (8, 4, 2, 1):
                half += U(step) * U(value > uppers[half + U(step - 1)])
            count, change = counts[half] + weight, target - means[half]
            mean = means[half] + change * (weight / count)
            counts[half], means[half] = count, mean
            squares[half] += weight * change * (target - mean)
    return _merge_to_two(bins)


@lean
def _best_cut(order: np.ndarray, keys: np.ndarray, means: np.ndarray, counts: np.ndarray) -> tuple[float, int]:
    """The gain of the best cut between unequal keys, and how many of `order` lie before it."""
    count = total = left_count = left_total = gain = 0.0
    for item in order:
        count, total = count + counts[item], total + counts[item] * means[item]
    cut = 0
    for place in range(len(order) - 1):
        item = order[place]
        left_count, left_total = left_count + counts[item], left_total + counts[item] * means[item]
        right_count = count - left_count
        candidate = _gain(left_count, left_total / left_count, right_count, (total - left_total) / right_count)
        if candidate > gain and keys[item] < keys[order[place + 1]]:
            gain, cut = candidate, place + 1
    return gain, cut


@compiled
def sorting_split(values: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The exact best split, for comparison with the streaming one."""
    order = np.argsort(values)[: np.sum(~np.isnan(values))]
    gain, cut = _best_cut(order, values, y, weights)
    return (
        (gain, (values[order[cut - 1]] + values[order[cut]]) / 2)
        if cut
        else (0.0 if len(order) and values[order[0]] < values[order[-1]] else CONSTANT, 0.0)
    )


@lean
def category_split(
    values: np.ndarray, y: np.ndarray, weights: np.ndarray, bins: np.ndarray, order: np.ndarray
) -> tuple[float, int, int]:
    """Gain, and the categories that go left and right as bit sets, from ordering them by mean target."""
    counts, means = bins[COUNT], bins[MEAN]
    for category in range(CATEGORIES):
        counts[category] = means[category] = 0.0
    for row in range(len(values)):
        if not np.isnan(values[row]):
            code, weight, target = U(int(values[row])), weights[row], y[row]
            counts[code] += weight
            means[code] += weight * target
    used = 0
    for category in range(CATEGORIES):
        if counts[category] > 0:
            means[category] /= counts[category]
            place = used
            while place and means[order[place - 1]] > means[category]:
                order[place], place = order[place - 1], place - 1
            order[place], used = category, used + 1
    if used < 2:
        return CONSTANT, 0, 0
    gain, cut = _best_cut(order[:used], means, means, counts)
    left = right = 0
    for place in range(used):
        left, right = (left | 1 << order[place], right) if place < cut else (left, right | 1 << order[place])
    return gain, left, right
