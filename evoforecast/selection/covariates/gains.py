"""What each covariate was made into, and what it gains on the validation span, which the choice has not seen."""

from functools import cache

import numpy as np
import pandas as pd

from evoforecast._utils.wording import listed
from evoforecast.data.preparing.sums import ChosenInputs, WeightedSum
from evoforecast.data.series.series import Series
from evoforecast.models.contract.forecaster import Task
from evoforecast.selection.covariates.probe import RIDGE, Probe, curve_of

MOST_INPUTS_MEASURED, MOST_WEIGHTS_NAMED = 40, 8
ORDERS = 12


def input_gains(series: Series, task: Task, training_rows: int) -> tuple[dict[str, float], float]:
    """Return the share of the probe's error that each input saves, and that all save together.

    The probe is fitted on the `training_rows` and scored on the rest. Inputs join it in several orders, so that those
    which say the same share the credit, as in Shapley values.
    """
    inputs = series.columns_of(series.covariates)
    if not Probe.suits(series, task) or len(inputs) > MOST_INPUTS_MEASURED:
        return {}, np.nan
    probe = Probe(series, task)
    is_held = probe.positions >= training_rows - 1
    is_trained = probe.positions < training_rows - task.reach
    if not (is_held.any() and is_trained.any()):
        return {}, np.nan

    def terms_of(column: str) -> np.ndarray:
        if column in series.categories:
            return np.array([probe.readings(name)[0] for name in series.categories[column]])
        return curve_of(probe.readings(column))

    blocks = [probe.base, *map(terms_of, inputs)]
    x, owners = np.vstack(blocks).astype(np.float64), np.repeat(np.arange(-1, len(inputs)), list(map(len, blocks)))
    known, held = x[:, is_trained], x[:, is_held]
    products, moments = known @ known.T + RIDGE * known.shape[1] * np.eye(len(x)), known @ probe.target[is_trained]

    @cache
    def error(joined: frozenset[int]) -> float:
        used, weights = np.isin(owners, [-1, *joined]), np.zeros(len(x))
        weights[used] = np.linalg.solve(products[np.ix_(used, used)], moments[used])
        return float(np.abs(weights @ held - probe.target[is_held]).mean()) + 1e-9

    random, savings = np.random.default_rng(0), np.zeros(len(inputs))
    orders = [random.permutation(len(inputs)) for _ in range(ORDERS // 2)]
    for order in (*orders, *(order[::-1] for order in orders)):
        savings[order] -= np.diff([error(frozenset(order[:count].tolist())) for count in range(len(order) + 1)])
    gains = savings / ORDERS / error(frozenset())
    return dict(zip(inputs, gains.tolist(), strict=True)), float(gains.sum())


def _shares(one: WeightedSum, series: Series) -> np.ndarray:
    """Each column's part in a sum's movements."""
    sizes = np.abs(one.weights).mean(axis=0) * [np.nanstd(series.covariates[name]) for name in one.columns]
    return sizes / sizes.sum()


def _use_in(one: WeightedSum, place: int) -> str:
    if len(one.weights) > 1:
        return f"in {one.name} of {np.count_nonzero(one.weights[:, place])} series"
    return f"{'added' if one.weights[0, place] > 0 else 'subtracted'} in {one.name}"


def covariate_table(
    offered: Series, chosen: ChosenInputs, gains: dict[str, float], reasons: dict[str, str]
) -> pd.DataFrame:
    """Return a row for each column that was offered. One in a sum is credited with its part of that sum's gain."""
    uses = {name: [("as it is", gains.get(name, np.nan))] for name in chosen.alone}
    for one in chosen.sums:
        for place, (name, share) in enumerate(zip(one.columns, _shares(one, offered), strict=True)):
            uses.setdefault(name, []).append((_use_in(one, place), share * gains.get(one.name, np.nan)))
    rows = [
        {
            "name": name,
            "kept": name in uses,
            "gain": round(sum(gain for _, gain in uses.get(name, ())), 6) + 0.0,
            "use": "; ".join(use for use, _ in uses.get(name, ())) or f"dropped: {reasons.get(name, 'adds nothing')}",
        }
        for name in offered.columns_of(offered.known | offered.past)
    ]
    return pd.DataFrame(rows, columns=["name", "kept", "gain", "use"])


def described(one: WeightedSum, series: Series, names: list[str]) -> str:
    """Return a sum in words, with the columns that move it most first. `names` are those of the series."""
    order = np.argsort(-_shares(one, series), kind="stable")

    def spelt_out(weights: np.ndarray) -> str:
        added, subtracted = ([one.columns[at] for at in order if side * weights[at] > 0] for side in (1, -1))
        most = len(weights) if one.is_signed else MOST_WEIGHTS_NAMED
        return listed(added, most) + f", less {listed(subtracted, most)}" * bool(subtracted)

    if len(one.weights) == 1:
        return ("" if one.is_signed else "With a weight for each: ") + spelt_out(one.weights[0])
    return "; ".join(f"{name}: {spelt_out(row)}" for name, row in zip(names, one.weights, strict=True) if row.any())
