"""Faults that show without a model: zeros where the series never comes near zero, and stuck meters."""

import numpy as np

from evoforecast._utils.settings import Json
from evoforecast.data.series import Series, runs


def learn_rules(history: Series) -> Json:
    y = history.y
    others = y[np.isfinite(y) & (y != 0)]
    zero, day = y == 0, history.day if history.day > 1 else history.season
    # Wind dies down and prices turn negative; a shop's meter reads zero every night.
    approaches = len(others) < 2 or np.quantile(others, 0.002) < 0.1 * np.median(np.abs(others))
    recurs = (
        len(runs(zero)) >= 8
        and max((zero[lag:] & zero[:-lag]).sum() for lag in (day, history.season)) > 0.6 * zero.sum()
    )
    stretches = [(start, stop) for start, stop in runs(y[1:] == y[:-1]) if y[start] != 0]
    chance = max(len(stretches) / len(y), 1e-4)
    # A value that holds on several occasions is a cap, a floor or a set point.
    values, counts = np.unique([y[start] for start, _ in stretches], return_counts=True)
    stepwise = sum(stop - start for start, stop in stretches if stop - start > 1) > 0.1 * len(y)
    return {
        "zero_is_real": bool(approaches or (recurs and day > 1)),
        "never_negative": not (y < 0).any(),
        "stuck_repeats": len(y)
        if stepwise or not len(others)
        else max(int(np.ceil(np.log(0.01 / len(y)) / np.log(chance))), 3),
        "plateaus": values[counts > 1].tolist() + ([float(others.min()), float(others.max())] if len(others) else []),
    }


def rule_faults(y: np.ndarray, rules: Json, causal: bool) -> np.ndarray:
    """Find the faults that simple rules can tell.

    Each point's reason, or an empty text. Causally, a meter is stuck only once it has repeated enough.
    """
    reasons = np.full(len(y), "", "U5")
    for start, stop in runs(y[1:] == y[:-1]):
        if stop - start >= rules["stuck_repeats"] and y[start] != 0 and y[start] not in rules["plateaus"]:
            reasons[start + (rules["stuck_repeats"] if causal else 1) : stop + 1] = "stuck"
    if not rules["zero_is_real"]:
        reasons[y == 0], reasons[y < 0] = "zero", "spike"
    reasons[np.isnan(y)] = "gap"
    return reasons
