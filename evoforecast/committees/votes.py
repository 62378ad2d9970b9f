"""Linear combinations. Forecasts are members x values, with the best member first."""

import numpy as np

from evoforecast.evaluation.metrics import losses

GREEDY_ROUNDS = 24


def rank_votes(count: int) -> np.ndarray:
    """VOWA: with four members, 4, 3, 2 and 1 votes."""
    return np.arange(count, 0, -1.0)


def greedy_votes(forecasts: np.ndarray, actual: np.ndarray, metric: str) -> np.ndarray:
    """Forward selection with replacement: each round adds the member that helps the mean most."""
    votes, total = np.zeros(len(forecasts)), np.zeros(len(actual))
    for size in range(1, GREEDY_ROUNDS + 1):
        chosen = losses(metric, actual, (total + forecasts) / size).mean(axis=1).argmin()
        votes[chosen] += 1
        total += forecasts[chosen]
    return votes
