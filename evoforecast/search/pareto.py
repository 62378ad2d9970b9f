"""Comparing candidates on several objectives at once."""

import numpy as np


def times_dominated(scores: np.ndarray) -> np.ndarray:
    """Count for each row of scores the others that are as low in all and lower in one. The Pareto front has 0."""
    counts = np.empty(len(scores), np.int64)
    for row, candidate in enumerate(scores):
        counts[row] = ((scores <= candidate).all(axis=1) & (scores < candidate).any(axis=1)).sum()
    return counts
