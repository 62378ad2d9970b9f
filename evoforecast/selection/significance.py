"""Whether one forecast is really better than another."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from evoforecast._utils.libraries import library
from evoforecast.models.metrics import row_means
from evoforecast.models.presets.registry import BASELINES

ALPHA = 0.05
FEWEST_ORIGINS = 5


class Test(NamedTuple):
    statistic: float
    p: float


def over_series(losses: np.ndarray, count: int) -> np.ndarray:
    """Origins x steps, as the mean over so many series whose losses follow one another."""
    return row_means(np.moveaxis(losses.reshape(count, -1, losses.shape[-1]), 0, -1))


def loss_series(losses: np.ndarray, overlap: int, day: int) -> tuple[np.ndarray, int]:
    """One loss per origin, and how many successive ones share actuals.

    A backtest of very few origins, such as one year-ahead forecast, gives one loss per day instead.
    """
    if len(losses) < FEWEST_ORIGINS and losses.shape[1] >= FEWEST_ORIGINS * day:
        by_time = row_means(losses.T)
        series, overlap = row_means(by_time[: len(by_time) // day * day].reshape(-1, day)), 1
    else:
        series = row_means(losses)
    return series[np.isfinite(series)], overlap


def diebold_mariano(first: np.ndarray, second: np.ndarray, overlap: int) -> Test:
    """The two-sided test with Harvey, Leybourne and Newbold's correction. Positive means `first` lost more.

    Losses stay correlated beyond the overlap, since hard weeks are hard throughout, so autocovariances are
    summed over at least the cube root of the length. Each one costs degrees of freedom: with the usual n - 1, a
    hundred 12-step forecasts of equal accuracy differ "significantly" 12% of the time. NaN means too short to tell.
    """
    difference, count = first - second, len(first)
    reach = max(overlap, int(count ** (1 / 3) + 1e-9))
    if count < max(2 * reach, FEWEST_ORIGINS):
        return Test(np.nan, np.nan)
    if np.abs(difference).max() <= 1e-12 * np.abs(first).max():
        return Test(0.0, 1.0)
    centred = difference - difference.mean()
    covariances = np.array([centred[lag:] @ centred[: count - lag] for lag in range(reach)]) / count
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:
        variance = 2 * covariances @ (1 - np.arange(reach) / reach) - covariances[0]
    correction = (count + 1 - 2 * reach + reach * (reach - 1) / count) / count
    statistic = difference.mean() * np.sqrt(correction * count / max(variance, 1e-24 * difference.mean() ** 2))
    freedom = (count - 1) / (1.5 * reach - 0.5)
    return Test(float(statistic), float(2 * library("scipy.stats").t.sf(abs(statistic), freedom)))


def holm(p_values: list[float]) -> list[float]:
    """P-values corrected for being several. NaN stays NaN."""
    # statsmodels has this too, but collects garbage at every call, which takes longer than a small run.
    adjusted = np.array(p_values, dtype=float)
    order = np.argsort(adjusted)[: np.isfinite(adjusted).sum()]
    adjusted[order] = np.minimum(np.maximum.accumulate(adjusted[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted.tolist()


def against(reference: str, series: Mapping[str, np.ndarray], overlap: int) -> dict[str, dict[str, float | str]]:
    """Each other model's test against `reference`, and whether it is `worse`, `better`, `tied` or `untested`.

    Whether it beats the naive forecasts is a question of its own, so their tests are corrected apart from the others.
    """
    tests = {
        name: diebold_mariano(one, series[reference], overlap) for name, one in series.items() if name != reference
    }
    corrected: dict[str, float] = {}
    for is_baseline in (True, False):
        family = [name for name in tests if (name in BASELINES) == is_baseline]
        corrected |= zip(family, holm([tests[name].p for name in family]), strict=True)
    results: dict[str, dict[str, float | str]] = {}
    for name, test in tests.items():
        p = corrected[name]
        verdict = "untested" if np.isnan(p) else "tied" if p >= ALPHA else "worse" if test.statistic > 0 else "better"
        results[name] = {"statistic": test.statistic, "p": p, "verdict": verdict}
    return results
