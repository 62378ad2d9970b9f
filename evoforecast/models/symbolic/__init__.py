"""Symbolic regression by genetic programming."""

import itertools
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from evoforecast.models.contract.hooks import Description, Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.contract.tabular import Tabular
from evoforecast.models.symbolic.breeding import TreeBreeder, tokens_of
from evoforecast.models.symbolic.formulas import Token, evaluate, spell


class _Targets:
    """Every group and output at once, so that one evaluation of a formula scores it for all of them."""

    def __init__(self, groups: Sequence[Examples]) -> None:
        self.columns = np.vstack([group.x for group in groups]).T.astype(np.float64, order="C")
        self._sizes = np.array([len(group.x) for group in groups])
        self._starts = self._sizes.cumsum() - self._sizes
        y = np.vstack([group.y for group in groups])
        self._means = self._mean(y)
        self._centred = y - np.repeat(self._means, self._sizes, axis=0)
        self._variances = self._mean(self._centred**2) + 1e-12

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts) / self._sizes[:, None]

    def fit(self, tokens: list[Token]) -> np.ndarray:
        """The unexplained share, slope and intercept of the best line through the formula, by group and output."""
        values = evaluate(tokens, self.columns)[:, None]
        mean, covariance = self._mean(values), self._mean(values * self._centred)
        slope = covariance / (np.maximum(self._mean(values * values) - mean**2, 0) + 1e-9 * (1 + mean**2))
        return np.stack([1 - slope * covariance / self._variances, slope, self._means - slope * mean])


class SymbolicLearner(Learner):
    """Sub-models share a population: each tournament is judged on one of them, and each keeps its best formula."""

    population: int = Field(default=60, ge=4)
    generations: int = Field(default=30, ge=1)
    depth: int = Field(default=8, ge=3)
    mutation: Literal["subtree", "operator", "terminal", "shrink", "all"] = "all"
    parsimony: float = Field(default=3e-4, ge=0)

    @classmethod
    def fit_many(cls, work: Sequence[tuple[Any, Examples]]) -> list[Learned]:
        fits = []
        for _, pairs in itertools.groupby(work, lambda pair: id(pair[0])):
            learners, groups = zip(*pairs, strict=True)
            fits += learners[0]._evolve(groups)
        return fits

    def _evolve(self, groups: Sequence[Examples]) -> list[Learned]:
        targets = _Targets(groups)
        breeder = TreeBreeder(groups[0].x.shape[1], self.depth, self.mutation, groups[0].task.seed)
        population = [breeder.random_tree() for _ in range(self.population)]
        best = np.full((3, len(groups), groups[0].y.shape[1]), np.inf)
        winners, archive = np.zeros(best.shape[1:], int), list[Any]()
        for _ in range(max(round(self.generations * groups[0].task.budget), 1)):
            errors = []
            for tree in population:
                fit = targets.fit(tokens_of(tree))
                # Rounding keeps a tie from being decided by floating-point noise.
                fit[0] = fit[0].round(6) + self.parsimony * len(tree)
                errors.append(fit[0].ravel())
                if (better := fit[0] < best[0]).any():
                    best[:, better], winners[better] = fit[:, better], len(archive)
                    archive.append(tree)
            elite = archive[breeder.source.choice(winners.ravel().tolist())]
            population = [elite, *(breeder.child(population, errors) for _ in range(self.population - 1))]
        return [
            {
                "formulas": [tokens_of(archive[winner]) for winner in winners[number]],
                "slope": best[1, number],
                "intercept": best[2, number],
                "range": [float(group.y.min()), float(group.y.max())],
            }
            for number, group in enumerate(groups)
        ]

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        columns, (low, high) = x.T.astype(np.float64), learned["range"]
        values = np.column_stack([evaluate(formula, columns) for formula in learned["formulas"]])
        return np.clip(values * learned["slope"] + learned["intercept"], 2 * low - high, 2 * high - low)

    def describe(self, learned: Learned, columns: list[str]) -> Description:
        slope, intercept = learned["slope"][0], learned["intercept"][0]
        return {"formula": f"{intercept:.3g} + {slope:.3g} * {spell(learned['formulas'][0], columns)}"}


class Symbolic(Tabular):
    """An evolved formula of the input table's columns."""

    learner_type = SymbolicLearner
