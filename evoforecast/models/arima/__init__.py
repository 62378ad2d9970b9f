"""Regression on seasons and covariates, with ARIMA errors."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from evoforecast._utils.settings import Settings
from evoforecast.data.series import Scale, Series, Windows
from evoforecast.models.arima import arma
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.contract.hooks import Description
from evoforecast.models.contract.per_series import PerSeries
from evoforecast.models.features.least_squares import apply_weights, fit_ridge

REGRESSION_ROWS = 20_000
UNIT_ROOT_LEVEL = 0.05
FILTER_ROWS = 500


class ArimaSettings(Settings):
    """The settings of an ARIMA model.

    Orders left out are chosen: `d` (0 or 1) by the Dickey-Fuller test, `p` and `q` by AIC.
    """

    p: int | None = Field(default=None, ge=0)
    d: int | None = Field(default=None, ge=0, le=2)
    q: int | None = Field(default=None, ge=0)
    max_order: int = Field(default=3, ge=1)
    use_covariates: bool = True
    despike: bool = True
    harmonics: int = Field(default=6, ge=0)
    walk: Literal["expanding", "sliding"] = "expanding"
    window: int = Field(default=500, ge=60)
    max_rows: int = Field(default=1500, ge=60)


class _SingleArima(Forecaster):
    """Long seasons enter as Fourier terms, and past covariates lagged by the horizon."""

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        super().__init__(settings, task)
        self.options = ArimaSettings.parse(settings)

    def fit(self, history: Series) -> None:
        if self.options.despike:
            history = history.without_spikes(self.task.reach)
        options, count = self.options, min(len(history), REGRESSION_ROWS)
        # Covariates get a coefficient only where there are rows enough to estimate it.
        names = list(history.covariates)[: count // 10] if options.use_covariates else []
        self.learned = {
            "scale": list(Scale.of(history.filled)),
            "covariates": {name: list(Scale.of(history.covariates[name])) for name in names},
            "known": list(history.known),
            "has_issue_times": any(name in history.vintages for name in names),
            "waves": _harmonics(history, count, options.harmonics),
        }
        window, offsets = Windows.at(history, [len(history) - 1], 1), np.arange(1 - count, 1)
        x, y = self._regressors(window, offsets), self._scaled(window, offsets)
        self.learned["weights"] = fit_ridge(x, y[:, None]).weights
        rows = options.window if options.walk == "sliding" else options.max_rows
        self._fit_errors((y - apply_weights(self.learned["weights"], x)[:, 0])[-rows:].round(9))

    def _fit_errors(self, residuals: np.ndarray) -> None:
        options, unit_root = self.options, arma.unit_root_p_value(residuals)
        d = options.d
        if d is None:
            # Never twice unasked: that carries the latest slope, be it only a season's, through the whole horizon.
            d = 0 if unit_root < UNIT_ROOT_LEVEL else 1
        changes = np.diff(residuals, d)
        drifts = d == 1 and abs(changes.mean()) > 2 * _mean_error(changes)
        mean = float(changes.mean()) if d == 0 or drifts else 0.0
        ar, ma = arma.estimate(changes - mean, options.p, options.q, options.max_order)
        errors = arma.innovations(changes - mean, ar, ma)[len(ar) + len(ma) :]
        diagnostics = {"order": [len(ar), d, len(ma)], "dickey_fuller_p": unit_root}
        diagnostics |= arma.diagnose(errors, len(ar) + len(ma))
        self.learned |= {"d": d, "mean": mean, "ar": np.array(ar), "ma": np.array(ma), "diagnostics": diagnostics}

    def refit(self, history: Series) -> None:
        """Keeps the orders, and estimates the coefficients again."""
        p, d, q = self.learned["diagnostics"]["order"]
        self.options = self.options.model_copy(update={"p": p, "d": d, "q": q})
        self.fit(history)

    def _scaled(self, window: Windows, offsets: np.ndarray) -> np.ndarray:
        return Scale(*self.learned["scale"]).apply(window.target(offsets)[0])

    def _regressors(self, window: Windows, offsets: np.ndarray) -> np.ndarray:
        day = window.calendar("day_share", offsets)[0]
        week = (window.calendar("weekday", offsets)[0] + day) / 7
        shares = {"day": day, "week": week, "year": window.calendar("year_share", offsets)[0]}
        columns = [
            wave(2 * np.pi * harmonic * shares[season]).round(9)
            for season, harmonics in self.learned["waves"].items()
            for harmonic in range(1, harmonics + 1)
            for wave in (np.sin, np.cos)
        ]
        for name, scale in self.learned["covariates"].items():
            lag = 0 if name in self.learned["known"] else self.task.reach
            columns.append(np.nan_to_num(Scale(*scale).apply(window.covariate(name, offsets - lag)[0])))
        return np.column_stack([*columns, window.calendar("special_days", offsets)[0, :, 0]])

    def predict(self, windows: Windows) -> np.ndarray:
        windows = windows.without_spikes() if self.options.despike else windows
        if len(windows) > 1 and not windows.are_one_history:
            return np.vstack([self._filtered(windows.select(slice(at, at + 1))) for at in range(len(windows))])
        return self._filtered(windows)

    def _filtered(self, windows: Windows) -> np.ndarray:
        """One pass of a causal filter serves every origin."""
        ar, ma, d, mean = (self.learned[key] for key in ("ar", "ma", "d", "mean"))
        sliding, memory = self.options.walk == "sliding", max(len(ar), len(ma), 1)
        lead = max(self.options.window, memory) + d
        first = max(int(windows.origins[0]) - FILTER_ROWS, 0) if self.learned.get("has_issue_times") else 0
        last, length = windows.select(slice(-1, None)), int(windows.origins[-1]) - first + lead + 1
        effects = apply_weights(
            self.learned["weights"], self._regressors(last, np.arange(1 - length, windows.reach + 1))
        )[:, 0]
        residuals = self._scaled(last, np.arange(1 - length, 1)) - effects[:length]
        changes, ends = np.pad(np.diff(residuals, d) - mean, (d, 0)), windows.origins - first + lead
        recent = np.add.outer(ends, np.arange(1 - (lead - d if sliding else memory), 1))
        errors = arma.innovations(changes[recent], ar, ma) if sliding else arma.innovations(changes, ar, ma)[recent]
        forecasts = arma.extend(changes[recent[:, -memory:]], errors[:, -memory:], ar, ma, windows.reach) + mean
        for order in reversed(range(d)):
            forecasts = np.diff(residuals, order)[ends - order, None] + forecasts.cumsum(axis=1)
        return Scale(*self.learned["scale"]).invert(
            forecasts[:, windows.gap :] + effects[np.add.outer(ends, windows.steps)]
        )

    def describe(self) -> Description:
        return {"arima": self.learned["diagnostics"]}


class Arima(PerSeries):
    """Regression with ARIMA errors. In a panel, each series gets its own."""

    part_type = _SingleArima


def _harmonics(history: Series, rows: int, most: int) -> dict[str, int]:
    """How many Fourier pairs each season gets. A week or a year must have been seen twice."""
    weekly = history.season == 7 * history.day and 2 * history.season <= rows
    yearly = rows >= 2 * history.year
    return {
        "day": min(most, history.day // 2),
        "week": min(most, history.season // 2) if weekly else 0,
        "year": min(most, 2, int(history.year // 4)) if yearly else 0,
    }


def _mean_error(values: np.ndarray) -> float:
    """The standard error of the mean, from block means, since neighbours are not independent."""
    means = [block.mean() for block in np.array_split(values, min(8, len(values)))]
    return float(np.std(means) / np.sqrt(max(len(means) - 1, 1)))
