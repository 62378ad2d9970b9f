"""Noticing a covariate that gives the target away."""

import numpy as np

from evoforecast.data.series import Series

SUSPICIOUS_SHARE = 0.3
"""No honest record of the past leaves less than this share of the error of the target's own lags."""
FEWEST_ROWS = 20
RECENT_ROWS = 20_000


def _typical_residual(columns: list[np.ndarray], target: np.ndarray) -> float:
    x = np.column_stack(columns)
    x = (x - x.mean(axis=0)) / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    centred = target - target.mean()
    return float(np.abs(centred - x @ np.linalg.lstsq(x, centred)[0]).mean())


def _gives_away(history: Series, covariate: np.ndarray, lead: int) -> bool:
    lags = sorted({0, 1, *(-lead % period for period in (history.day, history.season) if 3 * period < len(history))})
    origins = np.arange(max(lags), len(history) - lead)[-RECENT_ROWS:]
    target = history.y[origins + lead]
    lagged = [history.y[origins - lag] for lag in lags]
    present = np.isfinite(np.column_stack([target, covariate[origins], *lagged])).all(axis=1)
    if present.sum() < FEWEST_ROWS:
        return False
    lagged = [column[present] for column in lagged]
    without = _typical_residual(lagged, target[present])
    with_it = _typical_residual([*lagged, covariate[origins][present]], target[present])
    return without > 1e-6 * target[present].std() and with_it < SUSPICIOUS_SHARE * without


def leaking_covariates(history: Series, horizon: int) -> list[str]:
    """Past covariates whose value at an origin is nearly the target's next value, or that at the horizon."""
    return [
        name
        for name, values in history.past.items()
        if any(_gives_away(history, values, lead) for lead in {1, horizon})
    ]


def leak_warning(name: str) -> str:
    """Return the warning on a covariate that `leaking_covariates` has found."""
    return (
        f"Take care: the past covariate '{name}' is nearly the target's own later value. If it is not really known "
        "at the origin, these errors are far too small. Check its times, and --stamps."
    )
