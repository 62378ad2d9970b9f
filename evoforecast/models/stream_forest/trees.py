"""Growing and reading one tree."""

from typing import Any

import numpy as np
from numba import njit

from evoforecast.models.stream_forest.splits import (
    CATEGORIES,
    CONSTANT,
    COST,
    category_split,
    checked,
    compiled,
    lean,
    sorting_split,
    streaming_split,
)

NODE = np.dtype([
    ("value", "f4"), ("threshold", "f4"), ("feature", "i4"), ("child", "i4"), ("left_set", "u4"), ("right_set", "u4"),
])  # fmt: skip
"""`child` is the left child, the right one follows it, and 0 marks a leaf. Numeric splits have empty sets."""
READ_BATCH = 8


@njit(inline="always")
def _sides(node: Any, value: float) -> tuple[int, int]:
    """Whether a row goes left, and whether right. A missing value or an unseen category goes to neither.

    Sides are numbers rather than branches, since a processor cannot predict them.
    """
    if node.left_set == 0:
        return int(value <= node.threshold), int(value > node.threshold)
    if np.isnan(value):
        return 0, 0
    return node.left_set >> int(value) & 1, node.right_set >> int(value) & 1


@njit(inline="always")
def _bit(column: int) -> int:
    return 1 << column if column < 63 else 0


@lean
def _partition(
    node: Any, table: np.ndarray, spare: np.ndarray, places: np.ndarray, start: int, stop: int, constant: int
) -> tuple[int, int]:
    """Reorder the node's rows as left, right, staying. Order within each is kept, and so stays random."""
    values, lefts, rights = table[node.feature, start:stop], 0, 0
    for row in range(len(values)):
        goes_left, goes_right = _sides(node, values[row])
        lefts, rights = lefts + goes_left, rights + goes_right
    left, right, staying = 0, lefts, lefts + rights
    for row in range(len(values)):
        goes_left, goes_right = _sides(node, values[row])
        stays = 1 - goes_left - goes_right
        places[row] = goes_left * left + goes_right * right + stays * staying
        left, right, staying = left + goes_left, right + goes_right, staying + stays
    for column in range(len(table)):
        if constant & _bit(column):
            continue
        part = table[column, start:stop]
        for row in range(len(part)):
            spare[places[row]] = part[row]
        for row in range(len(part)):
            part[row] = spare[row]
    return start + lefts, start + lefts + rights


@compiled
def grow(
    table: np.ndarray, categorical: np.ndarray, min_split: int, streaming: bool, stopping: bool, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes, and each feature's summed gain. `table` holds the features, the target and the weight as rows."""
    np.random.seed(seed)
    features, count = len(categorical), table.shape[1]
    nodes, importance = np.zeros(2 * count + 1, NODE), np.zeros(features)
    bins, order, candidates = np.empty((COST + 1, CATEGORIES)), np.empty(CATEGORIES, np.int64), np.arange(features)
    spare, places = np.empty(count, np.float32), np.empty(count, np.uint32)
    look_first = int(np.ceil(np.sqrt(features))) if stopping else features
    # Each node hands down the set of features found constant, which need no further look or move.
    pending, used = [(0, 0, count, 0)], 1
    while pending:
        number, start, stop, constant = pending.pop()
        node, y, weights = nodes[number], table[features, start:stop], table[features + 1, start:stop]
        weight = total = 0.0
        for row in range(len(y)):
            weight, total = weight + weights[row], total + weights[row] * y[row]
        node.value = total / weight
        if stop - start < min_split:
            continue
        best, looked = 1e-12, 0
        for place in range(features):
            other = place + int(np.random.random() * (features - place))
            candidates[place], candidates[other] = candidates[other], candidates[place]
            feature = candidates[place]
            if constant & _bit(feature):
                continue
            values, threshold, left_set, right_set = table[feature, start:stop], 0.0, 0, 0
            if categorical[feature]:
                gain, left_set, right_set = category_split(values, y, weights, bins, order)
            else:
                gain, threshold = (
                    streaming_split(values, y, weights, bins) if streaming else sorting_split(values, y, weights)
                )
            # A feature that is constant here is no candidate, and does not use up a look.
            looked += gain > 0
            constant |= _bit(feature) if gain == CONSTANT else 0
            if gain > best * (1 + 1e-6):
                best, node.child, node.feature = gain, used, feature
                node.threshold, node.left_set, node.right_set = threshold, left_set, right_set
                if looked > look_first:
                    break
        if node.child:
            middle, end = _partition(node, table, spare, places, start, stop, constant)
            if start < middle < end:
                pending.append((used + 1, middle, end, constant))
                pending.append((used, start, middle, constant))
                importance[node.feature] += best
                used += 2
            else:
                node.child = 0
    return nodes[:used].copy(), importance


# Nodes may come from a stored file, so their indices are checked.
@checked
def read(nodes: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Rows descend in small batches, a level at a time, so that the processor can overlap their look-ups."""
    numbers, result = np.zeros(len(x), np.uint32), np.empty(len(x))
    for start in range(0, len(x), READ_BATCH):
        stop, moved = min(start + READ_BATCH, len(x)), 1
        while moved:
            moved = 0
            for row in range(start, stop):
                node = nodes[numbers[row]]
                goes_left, goes_right = _sides(node, x[row, np.uint32(node.feature)])
                moves = (goes_left | goes_right) & (node.child > numbers[row])
                numbers[row] += moves * (node.child + goes_right - numbers[row])
                moved |= moves
        for row in range(start, stop):
            result[row] = nodes[numbers[row]].value
    return result
