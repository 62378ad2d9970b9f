"""The genetic search for formulas of the inputs: lags, moving means, thresholds and magnitudes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from evoforecast.data.series.series import Series
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.features.formulas import COMBINING, OPERATIONS, Formula
from evoforecast.search import Choice, Genetic, Space
from evoforecast.search.space import Candidate
from evoforecast.selection.covariates.probe import Probe, curve_of

MOST_FORMULAS = 3
SMALLEST_GAIN = 0.01
"""The share of the probe's squared error that a formula must remove, beyond what chance would."""
FEWEST_ORIGINS = 200
MOST_COVARIATES = 16
THRESHOLDS = (0.15, 0.3, 0.5, 0.7, 0.85)

Search = Callable[[str, Space, Genetic, Callable[[Candidate], float]], Candidate]
"""Given a name, a space, a searcher and a loss, returns the best candidate."""


def _express(day: int, thresholds: dict[str, np.ndarray], genes: Candidate) -> Candidate:
    operation, first, size = genes["operation"], genes["first"], genes.get("size", 0)
    if operation in COMBINING:
        others = sorted({genes["second"], genes["third"]} - {first, None})
        names = [first, *others] if operation == "difference" else sorted([first, *others])
        return {"formula": [operation, *names] if others else None}
    if operation in ("above", "below"):
        return {"formula": [operation, first, float(f"{thresholds[first][size]:.3g}")]}
    spans = (max(day // 8, 2), max(day // 4, 3), max(day // 2, 4), max(day, 8), max(3 * day, 16))
    return {"formula": [operation, first, spans[size] if operation == "mean" else max(spans[size] // 2, 1)]}


def _space(series: Series) -> Space:
    covariates = dict(list(series.numeric_covariates.items())[:MOST_COVARIATES])
    thresholds = {
        name: np.nanquantile(values, THRESHOLDS) for name, values in covariates.items() if np.isfinite(values).any()
    }
    names: list[Any] = list(thresholds)
    operations = [operation for operation in OPERATIONS if len(names) > 1 or operation not in COMBINING]
    genes = {
        "operation": Choice(operations),
        "first": Choice(names),
        "second": Choice(names),
        "third": Choice([*names, *[None] * len(names)]),
        "size": Choice(range(len(THRESHOLDS))),
    }
    return Space(genes, partial(_express, series.day, thresholds))


def evolve_formulas(series: Series, task: Task, search: Search) -> list[Formula]:
    """Return up to three formulas, each of which adds most to the covariates and to the formulas before it."""
    covariates = dict(list(series.numeric_covariates.items())[:MOST_COVARIATES])
    is_short = 0.9 * len(series) - task.reach < FEWEST_ORIGINS or not Probe.suits(series, task)
    if is_short or not any(np.isfinite(values).any() for values in covariates.values()):
        return []
    probe, space, found = Probe(series, task), _space(series), list[Formula]()
    for name in covariates:
        probe.include(curve_of(probe.readings(name)))

    def loss(candidate: Candidate) -> float:
        return -probe.gain(curve_of(probe.readings(candidate["formula"]))) if candidate["formula"] else 0.0

    searcher = Genetic(population=min(12 * len(covariates), 60), generations=4, elite=4)
    for number in range(1, MOST_FORMULAS + 1):
        best = search(f"formula {number}", space, searcher, loss)
        if -loss(best) < SMALLEST_GAIN + 15 / probe.separate_rows:
            break
        found.append(best["formula"])
        probe.include(curve_of(probe.readings(best["formula"])))
    return found
