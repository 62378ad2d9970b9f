"""Making forecasts add up, by MinT with shrinkage (Wickramasuriya, Athanasopoulos and Hyndman, 2019) or bottom-up."""

from typing import NamedTuple

import numpy as np

MOST_SERIES_FOR_MINT = 2000
FEWEST_ERRORS = 20


class Reconciliation(NamedTuple):
    """A chosen method of reconciliation.

    `corrections` is bottom series x sums: the share of each sum's excess that each bottom series takes on.

    `losses` has each method's validation error, over that of the forecasts as they were.
    """

    method: str
    corrections: np.ndarray
    losses: dict[str, float]


def shrunk_covariance(errors: np.ndarray) -> np.ndarray:
    """Return the covariance of errors that are times x series, shrunk as Schäfer and Strimmer (2005) do."""
    count, sizes = len(errors), np.sqrt((errors**2).mean(axis=0))
    sizes = np.maximum(sizes, 1e-9 * sizes.max() + 1e-100)
    scaled = errors / sizes
    correlations = scaled.T @ scaled / count
    variances = ((scaled**2).T @ scaled**2 / count - correlations**2) / (count - 1)
    apart = ~np.eye(len(sizes), dtype=bool)
    shrinkage = np.clip(variances[apart].sum() / max((correlations[apart] ** 2).sum(), 1e-100), 1e-6, 1)
    return np.where(apart, (1 - shrinkage) * correlations, 1.0) * np.outer(sizes, sizes)


def mint(errors: np.ndarray, summing: np.ndarray) -> np.ndarray:
    """The corrections with the least variance. Columns are the bottom series, and then the sums."""
    constraints = np.hstack([-summing, np.eye(len(summing))])
    spread = shrunk_covariance(errors) @ constraints.T
    return -np.linalg.solve(constraints @ spread, spread.T).T[: summing.shape[1]]


def reconciled(forecasts: np.ndarray, summing: np.ndarray, corrections: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Forecasts that add up, as times x series.

    `summing` is sums x bottom series, and `bounds` theirs, low and high.
    """
    bottom, sums = np.split(forecasts, [summing.shape[1]], axis=1)
    bottom = np.clip(bottom + (sums - bottom @ summing.T) @ corrections.T, *bounds)
    return np.hstack([bottom, bottom @ summing.T])


def choose_reconciliation(
    forecasts: np.ndarray, actual: np.ndarray, summing: np.ndarray, bounds: np.ndarray
) -> Reconciliation:
    """The method that validates better. MinT is judged on each half of the span with the other half's covariance."""
    none, bottom = np.zeros(summing.T.shape), summing.shape[1]
    if len(actual) < FEWEST_ERRORS or actual.shape[1] > MOST_SERIES_FOR_MINT:
        return Reconciliation("bottom-up", none, {})
    errors = forecasts - actual
    halves = np.array_split(np.arange(len(actual)), 2)
    by_mint = [
        reconciled(forecasts[half], summing, mint(errors[other], summing), bounds)
        for half, other in (halves, halves[::-1])
    ]

    def loss(made: np.ndarray) -> float:
        # The sums count as much as the series below them.
        levels = (np.s_[:, :bottom], np.s_[:, bottom:])
        return float(
            np.mean([np.abs(made - actual)[level].mean() / (np.abs(errors[level]).mean() or 1.0) for level in levels])
        )

    losses = {"bottom-up": loss(reconciled(forecasts, summing, none, bounds)), "MinT": loss(np.vstack(by_mint))}
    method = min(losses, key=losses.__getitem__)
    return Reconciliation(method, mint(errors, summing) if method == "MinT" else none, losses)
