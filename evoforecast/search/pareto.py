"""Comparing candidates on several objectives at once."""

import numpy as np


def times_dominated(scores: np.ndarray) -> np.ndarray:
    """For each row of scores, how many others are as low in all and lower in one. The Pareto front has 0."""
    counts = np.empty(len(scores), np.int64)
    for row, own in enumerate(scores):
        counts[row] = ((scores <= own).all(axis=1) & (scores < own).any(axis=1)).sum()
    return counts
