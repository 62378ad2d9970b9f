"""What the inputs learn from the history: scales, and which lags and covariates there are."""

from typing import TypedDict

import numpy as np

from evoforecast.errors import unknown
from evoforecast.inputs.normalisation import Normalisation, learn_normalisation
from evoforecast.inputs.settings import InputSettings
from evoforecast.series import Scale, Series

MOST_LOCAL_SEASONS = 5
AUTOCORRELATION_ROWS = 20_000
FEWEST_STEPS_FOR_WEEKDAYS = 200
"""With fewer steps than this in a year, a step spans several weekdays."""


class FittedLocal(TypedDict):
    """For the local regression: the target's scale, and the period and number of the seasons it looks back on."""

    scale: list[float]
    period: int
    seasons: int


class FittedInputs(TypedDict):
    """Plain data, saved with the model. `covariates` has the scale of each one that is used."""

    target: Normalisation
    covariates: dict[str, list[float]]
    known: list[str]
    local: FittedLocal | None
    day: int
    season: int
    weekdays: bool
    holidays: bool
    autocorrelated: list[int]


def fit_inputs(settings: InputSettings, history: Series, horizon: int) -> FittedInputs:
    """Scales and lags, from the history alone. Covariates that never vary are left out."""
    for name in settings.covariates or ():
        if name not in history.covariates:
            raise unknown("covariate", name, history.covariates)
    scaling = "standard" if settings.scaling == "robust" else settings.scaling
    scales = {
        name: list(Scale.of(values, scaling))
        for name, values in history.covariates.items()
        if (settings.covariates is None or name in settings.covariates) and _varies(values)
    }
    season = history.season if 3 * history.season <= len(history) else history.day
    return {
        "target": learn_normalisation(settings, history),
        "covariates": scales,
        "known": [name for name in scales if name in history.known],
        "local": _fit_local(history, max(season, history.day)) if settings.local_days else None,
        "day": history.day,
        "season": season,
        "weekdays": history.year > FEWEST_STEPS_FOR_WEEKDAYS,
        "holidays": bool(history.country),
        "autocorrelated": _autocorrelated_lags(history, horizon, settings.autocorrelated_lags),
    }


def _varies(values: np.ndarray) -> bool:
    return bool(np.fmax.reduce(values) > np.fmin.reduce(values))


def _fit_local(history: Series, period: int) -> FittedLocal:
    seasons = min(max(len(history) // period // 3, 1), MOST_LOCAL_SEASONS)
    return {"scale": list(Scale.of(history.filled, "robust")), "period": period, "seasons": seasons}


def _autocorrelated_lags(history: Series, horizon: int, count: int) -> list[int]:
    """The most autocorrelated lags among those observed for every step."""
    if not count:
        return []
    recent = history.filled[-AUTOCORRELATION_ROWS:]
    values = recent - recent.mean()
    reach = min(horizon + max(2 * history.season, 24), len(values) // 3)
    autocovariances = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * len(values))) ** 2)[horizon : reach + 1]
    return sorted((horizon + np.argsort(-autocovariances, kind="stable")[:count]).tolist())
