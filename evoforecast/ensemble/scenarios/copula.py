"""How errors run on from step to step and from series to series, taken from the model's own past errors."""

from statistics import NormalDist

import numpy as np
import pandas as pd

MOST_FORECASTS = 365
"""The latest past forecasts that lend their errors."""
FORECASTS_FOR_HALF_WEIGHT = 8
SMALLEST_NOISE_SHARE = 0.02
NOISE_PERSISTENCE, NOISE_COMMON_SHARE = 0.85, 0.4
"""With few past errors to go by, this is how much of an error lasts to the next step, and through the horizon."""
LARGEST_SCORE = 4.0
_SCORE_80, _SCORE_95 = NormalDist().inv_cdf(0.9), NormalDist().inv_cdf(0.975)


def normal_scores(actual: np.ndarray, point: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return where each actual lay in its forecast's distribution, as a normal deviate. `edges` are as in a log."""
    error = actual - point
    inner, outer = np.moveaxis(
        np.abs(np.where(error[..., None] < 0, edges[..., 0], edges[..., 1]) - point[..., None]), -1, 0
    )
    with np.errstate(all="ignore"):
        beyond = _SCORE_80 + (_SCORE_95 - _SCORE_80) * (np.abs(error) - inner) / (outer - inner)
        sizes = np.where(np.abs(error) <= inner, _SCORE_80 * np.abs(error) / inner, beyond)
    return np.sign(error) * np.minimum(np.abs(sizes), LARGEST_SCORE)


class Copula:
    """Draws paths of ranks. Each path follows the errors of one past forecast, the same one for all series.

    Args:
        scores: The columns `series`, `time` (from which the forecast's errors were all known), `step` and `score`.
    """

    def __init__(self, scores: pd.DataFrame) -> None:
        rows, self._names = pd.factorize(scores["series"])
        places, self._times = pd.factorize(scores["time"], sort=True)
        steps = scores["step"].to_numpy(int) - 1
        # The last row stands for any series without past errors.
        self._scores = np.full((len(self._names) + 1, steps.max(initial=0) + 1, len(self._times)), np.nan, np.float32)
        self._scores[rows, steps, places] = scores["score"]

    def draw(self, names: np.ndarray, origin: pd.Timestamp, steps: int, count: int) -> np.ndarray:
        """Return series x steps x paths of numbers whose order counts. They know nothing after `origin`."""
        random = np.random.default_rng(abs(origin.value))
        noise = _noise(random, (len(names), steps, count))
        stop = int(self._times.searchsorted(origin, "right")) if len(self._times) else 0
        if not (known := min(stop, MOST_FORECASTS)):
            return noise
        # Each past forecast lends its errors as they were and mirrored, so that an old bias does not count.
        lenders = stop - known + np.resize(random.permutation(known).repeat(2), count)
        signs = np.resize(np.array([1, -1], np.float32), count)
        columns = np.minimum(np.arange(steps), self._scores.shape[1] - 1)
        lent = self._scores[np.ix_(self._names.get_indexer(names), columns, lenders)] * signs
        share = max(FORECASTS_FOR_HALF_WEIGHT / (FORECASTS_FOR_HALF_WEIGHT + known), SMALLEST_NOISE_SHARE)
        return np.where(np.isnan(lent), noise, (1 - share) ** 0.5 * lent + share**0.5 * noise)


def _noise(random: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    noise = random.standard_normal(shape, np.float32)
    for step in range(1, shape[1]):
        noise[:, step] = NOISE_PERSISTENCE * noise[:, step - 1] + (1 - NOISE_PERSISTENCE**2) ** 0.5 * noise[:, step]
    common = random.standard_normal((shape[0], 1, shape[2]), np.float32)
    return NOISE_COMMON_SHARE**0.5 * common + (1 - NOISE_COMMON_SHARE) ** 0.5 * noise
