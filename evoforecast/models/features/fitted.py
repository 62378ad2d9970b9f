"""What the inputs learn from the history: scales, and which lags and covariates there are."""

from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from evoforecast._utils.errors import unknown
from evoforecast.data.series import Scale, Series, Windows
from evoforecast.data.series.scaling import Scaling
from evoforecast.models.features.cache import CACHE
from evoforecast.models.features.formulas import Formula, evaluate, operands, spell
from evoforecast.models.features.guides import find_guide
from evoforecast.models.features.normalisation import Normalisation, learn_normalisation
from evoforecast.models.features.settings import InputSettings

MOST_LOCAL_SEASONS = 5
MOST_NEIGHBOUR_COVARIATES = 2
INDICATOR_UNIT = 0.5
RECENT_ROWS = 20_000
FEWEST_WEEKS = 20
"""With no more steps than this in a year, each has much the same holidays every year."""
FEWEST_STEPS_FOR_WEEKDAYS = 200
"""With fewer steps than this in a year, a step spans several weekdays."""


class FittedLocal(TypedDict):
    """What the local regression needs: the target's scale, and the period and number of its seasons."""

    scale: list[float]
    period: int
    seasons: int


class FittedInputs(TypedDict):
    """Plain data, saved with the model.

    `covariates` has the scale of each one that is used, and `derived` the formula of some. In a panel of so many
    `series`, the `static` ones are constant within each, and those in `neighbours` are read from every series.
    The `guide` is a known covariate that is itself a forecast of the target. Categories' `indicators` get few inputs
    each, and are not among the `known`.
    """

    target: Normalisation
    covariates: dict[str, list[float]]
    known: list[str]
    local: FittedLocal | None
    day: int
    season: int
    weekdays: bool
    holidays: bool
    autocorrelated: list[int]
    series_season: NotRequired[int]
    derived: NotRequired[dict[str, Formula]]
    static: NotRequired[list[str]]
    series: NotRequired[int]
    neighbours: NotRequired[list[str]]
    indicators: NotRequired[list[str]]
    known_indicators: NotRequired[list[str]]
    guide: NotRequired[str | None]
    weeks_have_holidays: NotRequired[bool]


def fit_inputs(settings: InputSettings, history: Series, horizon: int) -> FittedInputs:
    """Scales and lags, from the history alone. Covariates that never vary are left out."""
    formulas = {spell(formula): list(formula) for formula in settings.derived if operands(formula)}
    for name in (*(settings.covariates or ()), *(name for formula in settings.derived for name in operands(formula))):
        if name not in (*history.covariates, *history.categories):
            raise unknown("covariate", name, history.covariates)
    scaling = "standard" if settings.scaling == "robust" else settings.scaling
    wanted = history.covariates if settings.covariates is None else settings.covariates
    raw = [name for name in history.covariates if name in wanted or history.indicators.get(name) in wanted]
    facts = {name: _describe(history, name, formulas.get(name), scaling) for name in (*raw, *formulas)}
    scales = {name: list(fact.scale) for name, fact in facts.items() if fact.varies}
    indicators = [name for name in scales if name in history.indicators]
    # By its deviation, a rare category would be a huge input.
    scales |= {name: [scales[name][0], INDICATOR_UNIT] for name in indicators}
    sources = {name: operands(formulas[name]) if name in formulas else [name] for name in scales}
    known = [name for name in scales if set(sources[name]) <= set(history.known) and not facts[name].is_static]
    known_indicators, known = (
        [name for name in known if name in indicators],
        [name for name in known if name not in indicators],
    )
    shown = [name for name in known if facts[name].differs_by_series]
    season = history.season if 3 * history.season <= len(history) else history.day
    guide = find_guide(history) if settings.guide else None
    return {
        "guide": guide if guide in known else None,
        "target": CACHE.get(
            (history.key, "normalisation", settings.transform, settings.scaling, settings.centre == "none"),
            lambda: learn_normalisation(settings, history),
        ),
        "covariates": scales,
        "known": known,
        "indicators": indicators,
        "known_indicators": known_indicators,
        "derived": {name: formula for name, formula in formulas.items() if name in scales},
        "static": [name for name in scales if facts[name].is_static],
        "series": history.count,
        # Derived covariates say more than their parts, and a column for each series soon adds up.
        "neighbours": ([name for name in shown if name in formulas] or shown)[:MOST_NEIGHBOUR_COVARIATES]
        if settings.neighbours
        else [],
        "local": _fit_local(history, max(season, history.day)) if settings.local_days else None,
        "day": history.day,
        "season": season,
        "series_season": history.season,
        "weekdays": history.year > FEWEST_STEPS_FOR_WEEKDAYS,
        "holidays": history.has_holidays,
        "weeks_have_holidays": history.has_holidays and FEWEST_WEEKS < history.year <= FEWEST_STEPS_FOR_WEEKDAYS,
        "autocorrelated": _autocorrelated_lags(history, horizon, settings.autocorrelated_lags),
    }


class _Facts(NamedTuple):
    scale: Scale
    varies: bool
    is_static: bool
    differs_by_series: bool


def _describe(history: Series, name: str, formula: Formula | None, scaling: Scaling) -> _Facts:
    def compute() -> _Facts:
        if formula is None:
            values = history.covariates[name]
        else:
            window = Windows.at(history, [len(history) - 1], 1)
            values = evaluate(formula, window, -np.arange(min(len(history), RECENT_ROWS)))
        rows = np.atleast_2d(values)
        is_static = history.count > 1 and not _varies(rows, axis=1)
        return _Facts(Scale.of(values, scaling), _varies(rows, axis=None), is_static, _varies(rows, axis=0))

    return CACHE.get((history.key, "facts", name, repr(formula), scaling), compute)


def _varies(values: np.ndarray, axis: int | None) -> bool:
    return bool((np.fmax.reduce(values, axis) > np.fmin.reduce(values, axis)).any())


def _fit_local(history: Series, period: int) -> FittedLocal:
    seasons = min(max(len(history) // period // 3, 1), MOST_LOCAL_SEASONS)
    scale = CACHE.get((history.key, "robust scale"), lambda: Scale.of(history.typical_values, "robust"))
    return {"scale": list(scale), "period": period, "seasons": seasons}


def _autocorrelated_lags(history: Series, horizon: int, count: int) -> list[int]:
    """The most autocorrelated lags among those observed for every step."""
    if not count:
        return []
    recent = history.filled.ravel()[-RECENT_ROWS:]
    values = recent - recent.mean()
    reach = min(horizon + max(2 * history.season, 24), len(values) // 3)
    autocovariances = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * len(values))) ** 2)[horizon : reach + 1]
    return sorted((horizon + np.argsort(-autocovariances, kind="stable")[:count]).tolist())
