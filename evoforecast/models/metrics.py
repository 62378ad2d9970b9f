"""Error measures. A missing actual is not scored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class Reference:
    """What scaled errors are divided by: the seasonal naive MAE and the range of the history."""

    naive_error: float
    span: float

    @classmethod
    def of(cls, history: np.ndarray, season: int) -> Self:
        """Measure it on a series' values before the test span."""
        lag = season if season < len(history) else 1
        span = float(np.fmax.reduce(history) - np.fmin.reduce(history))
        return cls(mean_present(np.abs(history[lag:] - history[:-lag])), span)


def mean_present(values: np.ndarray) -> float:
    """The mean, leaving out NaN."""
    present = values[~np.isnan(values)]
    return float(present.mean()) if present.size else np.nan


def row_means(values: np.ndarray) -> np.ndarray:
    """Means along the last axis, leaving out NaN."""
    counts = np.isfinite(values).sum(axis=-1)
    return np.nansum(values, axis=-1) / np.where(counts, counts, np.nan)


def mape_objection(actual: np.ndarray) -> str | None:
    """Why MAPE would mislead, if it would."""
    count = int((actual <= 0).sum())
    return f"MAPE is withheld: {count} of the scored actuals are zero or negative." if count else None


def score(actual: np.ndarray, forecast: np.ndarray, reference: Reference) -> dict[str, float]:
    """Return the point forecast's error measures, by name.

    MAPE and sMAPE are percentages. Bias is positive where forecasts run high.
    """
    error, size = forecast - actual, np.abs(actual) + np.abs(forecast)
    mae, mse = mean_present(np.abs(error)), mean_present(error**2)
    return {
        "mae": mae,
        "rmse": float(np.sqrt(mse)),
        "mse": mse,
        "mape": np.nan if mape_objection(actual) else 100 * mean_present(np.abs(error) / actual),
        "smape": 200 * mean_present(np.abs(error) / np.where(size == 0, 1, size)),
        "bias": mean_present(error),
        "mase": mae / reference.naive_error if reference.naive_error > 0 else np.nan,
        "scaled_mse": mse / reference.span**2 if reference.span > 0 else np.nan,
    }


def losses(metric: str, actual: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """Each value's `mae`, `mse` or `mape` loss. Where MAPE is withheld, absolute errors stand in."""
    error = np.abs(forecast - actual)
    if metric == "mape" and not mape_objection(actual):
        return 100 * error / actual
    return error**2 if metric == "mse" else error


def pinball(actual: np.ndarray, quantiles: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Each value's pinball loss, as a mean over the `levels` on the last axis of `quantiles`."""
    errors, weights = np.subtract(actual[..., None], quantiles, dtype=np.float64), np.array(levels)
    errors *= weights - (errors < 0)
    return errors.mean(axis=-1)


@dataclass(frozen=True)
class OwnMetric:
    """A user's function of actual values and forecasts, in the data's units. Lower is better."""

    function: Callable[[np.ndarray, np.ndarray], Any]

    @property
    def name(self) -> str:
        """That of its columns, which must be none of the leaderboard's own."""
        name = getattr(self.function, "__name__", "")
        return f"own_{name}" if name.isidentifier() else "own_metric"

    def __call__(self, actual: np.ndarray, forecast: np.ndarray) -> float:
        """Score the values that have an actual. The function may give one number, or one for each value."""
        scored = np.isfinite(actual) & np.isfinite(forecast)
        return float(np.mean(self.function(actual[scored], forecast[scored]))) if scored.any() else np.nan
