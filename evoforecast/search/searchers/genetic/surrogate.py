"""A Gaussian process over the results so far, by which children are screened before they cost a trial."""

from collections.abc import Sequence

import numpy as np

from evoforecast._utils.libraries import library
from evoforecast.search.history import Standing
from evoforecast.search.pareto import times_dominated

KNEE_QUANTILE = 0.12
"""Scores keep their shape up to this quantile, and are compressed beyond it."""
FIRST_STEPS, LATER_STEPS = 15, 3
STEP_SIZE = 0.15
USUAL_LENGTH = 0.5
"""As a share of the unit cube's diagonal."""
LENGTH_SPREAD = 0.8
"""The prior standard deviation of the logarithms of the length scales, around their mean."""
LEAST_NOISE = 1e-4
FREQUENCIES, FREQUENCY_SHARES = np.pi * np.array([0.5, 1, 2]), np.array([0.5, 0.4, 0.1])


def qualities(standings: Sequence[Standing]) -> np.ndarray:
    """What the process models: standardised, lower for better, and robust to wild scores and failures."""
    special = library("scipy.special")
    stats = library("scipy.stats")
    failed = np.array([standing.failed for standing in standings])
    if failed.all():
        return np.zeros(len(standings))
    finished = [standing for standing in standings if not standing.failed]
    scores = np.array([standing.scores for standing in finished])
    rungs = np.array([standing.rungs_short for standing in finished])
    if scores.shape[1] == 1 and np.ptp(rungs) == 0:
        # A logarithm keeps the shape of the scores near the best, and flattens the rest.
        excess = scores[:, 0] - scores.min()
        knee = np.quantile(excess[excess > 0], KNEE_QUANTILE) if excess.any() else 1.0
        values = np.log1p(excess / knee)
    else:
        within = times_dominated(scores) if scores.shape[1] > 1 else stats.rankdata(scores[:, 0])
        values = special.ndtri((stats.rankdata(rungs * 2 * len(scores) + within) - 0.5) / len(scores))
    every = np.full(len(standings), values.max() + (np.ptp(values) == 0))
    every[~failed] = values
    return (every - every.mean()) / (every.std() or 1.0)


def _squared_distances(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    squares = (left**2).sum(axis=1)[:, None] + (right**2).sum(axis=1) - 2 * left @ right.T
    return np.maximum(squares, 0, out=squares)


def _matern(squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Matérn 5/2 kernel, and minus twice its derivative by the squared distance."""
    distances = np.sqrt(5 * squares)
    decay = np.exp(-distances)
    near = (1 + distances) * decay
    return near + 5 / 3 * squares * decay, 5 / 3 * near


class Surrogate:
    """A Gaussian process of the scores.

    Its length scales and noise take a few gradient steps at each fit, from where the last one left them. An
    `additive_share` of its variance is that of the settings' effects one by one, which hold far from a trial too.
    """

    _points: np.ndarray
    _weights: np.ndarray

    def __init__(self, coordinates: int, additive_share: float) -> None:
        self._additive_share = additive_share
        self._usual_length = np.log(USUAL_LENGTH * np.sqrt(max(coordinates, 1)))
        self._parameters = np.append(np.full(coordinates, self._usual_length), np.log(0.03))
        self._mean_square = np.zeros(coordinates + 1)
        self._steps = 0

    def _waves(self, points: np.ndarray) -> np.ndarray:
        """Features whose products are a sum of one kernel for each coordinate, by its relevance."""
        shares = self._lengths**-2 / (self._lengths**-2).sum()
        angles, sizes = (points * self._lengths)[..., None] * FREQUENCIES, np.sqrt(np.outer(shares, FREQUENCY_SHARES))
        return np.hstack([(sizes * wave(angles)).reshape(len(points), -1) for wave in (np.sin, np.cos)])

    def _kernel(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Between scaled points and those that it knows, with the slope of `_matern`."""
        kernel, slope = _matern(_squared_distances(points, self._points))
        if not (share := self._additive_share):
            return kernel, slope
        return (1 - share) * kernel + share * self._waves(points) @ self._waves(self._points).T, (1 - share) * slope

    def fit(self, points: np.ndarray, values: np.ndarray) -> None:
        """Fit the process to `points` in the unit cube, whose `values` are `qualities`."""
        for _ in range(LATER_STEPS if self._steps else FIRST_STEPS):
            gradient = self._condition(points, values)
            self._steps += 1
            self._mean_square += (gradient**2 - self._mean_square) / min(self._steps, 10)
            self._parameters += STEP_SIZE * gradient / np.sqrt(self._mean_square + 1e-2)
            self._parameters[-1] = np.clip(self._parameters[-1], np.log(LEAST_NOISE), 1.0)
        self._condition(points, values)

    def expect(self, pending: np.ndarray) -> None:
        """Count points whose results are still to come as explored, so that no near-copy of one looks promising."""
        linalg = library("scipy.linalg")
        self._points = np.vstack([self._points, pending / self._lengths])
        self._weights = np.append(self._weights, np.zeros(len(pending)))  # The mean stays as it is.
        kernel, _ = self._kernel(self._points)
        factor, _ = linalg.lapack.dpotrf(kernel + np.exp(self._parameters[-1]) * np.eye(len(kernel)), lower=True)
        self._whitening, _ = linalg.lapack.dtrtri(factor, lower=True)

    def _condition(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Condition on the data, and return the gradient of the log posterior by the parameters."""
        linalg = library("scipy.linalg")
        log_lengths, noise = self._parameters[:-1], np.exp(self._parameters[-1])
        self._lengths = np.exp(log_lengths)
        self._points = points / self._lengths
        kernel, slope = self._kernel(self._points)
        factor, _ = linalg.lapack.dpotrf(kernel + noise * np.eye(len(points)), lower=True)
        self._whitening, _ = linalg.lapack.dtrtri(factor, lower=True)
        inverse = self._whitening.T @ self._whitening
        # The mean and the variance have closed forms.
        self._mean = inverse.sum(axis=0) @ values / inverse.sum()
        self._weights = inverse @ (values - self._mean)
        self._variance = max((values - self._mean) @ self._weights / len(values), 1e-9)
        excess = np.outer(self._weights, self._weights) / self._variance - inverse
        weighted = excess * slope
        by_length = weighted.sum(axis=1) @ self._points**2 - (self._points * (weighted @ self._points)).sum(axis=0)
        # Length scales are drawn towards one another, and only faintly towards their usual size.
        centre = log_lengths.mean()
        by_length -= (log_lengths - centre) / LENGTH_SPREAD**2 + (centre - self._usual_length) / len(log_lengths)
        return np.append(by_length, noise * np.trace(excess) / 2 - 0.1 * (self._parameters[-1] + 4))

    def lower_bounds(self, points: np.ndarray, optimism: float) -> np.ndarray:
        """Each point's mean less `optimism` deviations. Rounding keeps floating-point noise from deciding ties."""
        kernel, _ = self._kernel(points / self._lengths)
        explained = ((kernel @ self._whitening.T) ** 2).sum(axis=1)
        deviations = np.sqrt(self._variance * np.maximum(1 - explained, 0))
        return (self._mean + kernel @ self._weights - optimism * deviations).round(9)
