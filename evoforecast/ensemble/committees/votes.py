"""Linear combinations. Forecasts are members x values, with the best member first."""

from collections.abc import Callable

import numpy as np

GREEDY_ROUNDS = 24


def rank_votes(count: int) -> np.ndarray:
    """VOWA: with four members, 4, 3, 2 and 1 votes."""
    return np.arange(count, 0, -1.0)


def greedy_votes(forecasts: np.ndarray, loss: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Forward selection with replacement: each round adds the member that helps the mean most.

    `loss` gives the mean loss of each of several forecasts.
    """
    votes, total = np.zeros(len(forecasts)), np.zeros(forecasts.shape[1:])
    for size in range(1, GREEDY_ROUNDS + 1):
        chosen = loss((total + forecasts) / size).argmin()
        votes[chosen] += 1
        total += forecasts[chosen]
    return votes
