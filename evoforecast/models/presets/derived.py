"""Evolving derived covariates on the training span. A linear probe scores them, so hundreds can be tried."""

from functools import partial
from typing import Any

import numpy as np

from evoforecast._utils.execution import Workers
from evoforecast.data.series import Windows, outcomes
from evoforecast.data.series.calendar import waves
from evoforecast.data.series.windows import same_phase
from evoforecast.models.features.cache import CACHE
from evoforecast.models.features.formulas import COMBINING, OPERATIONS, Formula, evaluate, operands
from evoforecast.models.presets.recipe import Problem
from evoforecast.search import Choice, Genetic, Space, Study
from evoforecast.search.driver import drive
from evoforecast.search.space import Candidate

MOST_FORMULAS = 3
SMALLEST_GAIN = 0.01
"""The share of the probe's squared error that a formula must remove, beyond what chance would."""
PROBE_ORIGINS, PROBE_STEPS = 600, 8
FEWEST_ORIGINS = 200
MOST_COVARIATES = 16
THRESHOLDS = (0.15, 0.3, 0.5, 0.7, 0.85)


class _Probe:
    """Least squares of the target on its lags, the time of day, and a curve in each covariate."""

    def __init__(self, problem: Problem) -> None:
        series, task, random = problem.training, problem.task, np.random.default_rng(0)
        origins = random.integers(len(series) // 20, len(series) - task.gap - task.horizon, PROBE_ORIGINS)
        rows = random.integers(series.count, size=PROBE_ORIGINS)
        self._series, self._windows = series, Windows.at(series, origins, task.horizon, task.gap, rows)
        self._steps = self._windows.steps[np.unique(np.linspace(0, task.horizon - 1, PROBE_STEPS).astype(int))]
        actual = outcomes(series, self._windows, self._steps)
        self._scored = np.isfinite(actual)
        self.separate_rows = min(self._scored.sum() / 2, len(series) * series.count / 4)
        lags = [np.zeros_like(self._steps), same_phase(self._steps, series.day), same_phase(self._steps, series.season)]
        clock = waves(self._windows.calendar("day_share", self._steps), 2)[self._scored]
        columns = [self._squashed(self._windows.target(offsets)) for offsets in lags]
        self._basis = np.empty((self._scored.sum(), 0))
        self._residuals = self._squashed(actual)
        self._take_in(np.column_stack([np.ones(len(clock)), clock, *columns]))
        for name in list(series.numeric_covariates)[:MOST_COVARIATES]:
            self.include(("shift", name, 0))

    def _squashed(self, values: np.ndarray) -> np.ndarray:
        scored = values[self._scored]
        present = scored[np.isfinite(scored)] if np.isfinite(scored).any() else np.zeros(1)
        return np.nan_to_num(2 * np.arcsinh((scored - present.mean()) / (present.std() or 1.0) / 2))

    def _curve(self, formula: Formula) -> np.ndarray:
        is_known = set(formula[1:] if formula[0] in COMBINING else formula[1:2]) <= set(self._series.known)
        offsets = self._steps if is_known else np.zeros_like(self._steps)
        now = self._squashed(evaluate(formula, self._windows, offsets))
        # The lags hold the same effect, as it was then.
        before = self._squashed(evaluate(formula, self._windows, same_phase(offsets, self._series.day)))
        return np.column_stack([now, np.abs(now), np.tanh(2 * now), before, np.abs(before)])

    def _new_directions(self, columns: np.ndarray) -> np.ndarray:
        rest = columns - self._basis @ (self._basis.T @ columns)
        sizes, directions = np.linalg.eigh(rest.T @ rest)
        kept = sizes > 1e-6 * len(rest)
        return rest @ directions[:, kept] / np.sqrt(sizes[kept])

    def _take_in(self, columns: np.ndarray) -> None:
        new = self._new_directions(columns)
        self._basis = np.hstack([self._basis, new])
        self._residuals = self._residuals - new @ (new.T @ self._residuals)

    def include(self, formula: Formula) -> None:
        """From now on, a formula must add to this one."""
        self._take_in(self._curve(formula))

    def gain(self, formula: Formula) -> float:
        """The share of the squared error that the formula would remove."""
        explained = self._new_directions(self._curve(formula)).T @ self._residuals
        return float(explained @ explained / (self._residuals @ self._residuals + 1e-9 * len(self._residuals)))


def _express(problem: Problem, thresholds: dict[str, np.ndarray], genes: Candidate) -> Candidate:
    operation, first, size = genes["operation"], genes["first"], genes.get("size", 0)
    day = problem.training.day
    if operation in COMBINING:
        others = sorted({genes["second"], genes["third"]} - {first, None})
        names = [first, *others] if operation == "difference" else sorted([first, *others])
        return {"formula": [operation, *names] if others else None}
    if operation in ("above", "below"):
        return {"formula": [operation, first, float(f"{thresholds[first][size]:.3g}")]}
    spans = (max(day // 8, 2), max(day // 4, 3), max(day // 2, 4), max(day, 8), max(3 * day, 16))
    return {"formula": [operation, first, spans[size] if operation == "mean" else max(spans[size] // 2, 1)]}


def _space(problem: Problem) -> Space:
    covariates = dict(list(problem.training.numeric_covariates.items())[:MOST_COVARIATES])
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
    return Space(genes, partial(_express, problem, thresholds))


def _evolve(problem: Problem) -> list[Formula]:
    probe, space, found = _Probe(problem), _space(problem), []
    searcher = Genetic(population=min(12 * len(problem.training.numeric_covariates), 60), generations=4, elite=4)
    for number in range(MOST_FORMULAS):
        study = Study(space, searcher, seed=problem.task.seed + number)
        best = drive(
            study, lambda candidate: -probe.gain(candidate["formula"]) if candidate["formula"] else 0.0, Workers()
        ).best
        if -best.loss < SMALLEST_GAIN + 15 / probe.separate_rows or not operands(best.settings["formula"]):
            break
        found.append(best.settings["formula"])
        probe.include(found[-1])
    return found


def derived_covariates(problem: Problem) -> list[Formula]:
    """Up to three formulas, each of which adds most to the covariates and to the formulas before it."""
    series, task = problem.training, problem.task
    has_covariates = any(
        np.isfinite(values).any() for values in list(series.numeric_covariates.values())[:MOST_COVARIATES]
    )
    too_short = 0.9 * len(series) - task.gap - task.horizon < FEWEST_ORIGINS or np.isnan(series.y).mean() > 0.95
    if not has_covariates or too_short:
        return []
    return CACHE.get((series.key, "formulas", task), partial(_evolve, problem))
