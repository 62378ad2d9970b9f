"""A problem, and the same space for each tool."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evoforecast.search import Choice, Float, Integer


@dataclass(frozen=True)
class Problem:
    """A searcher sees `score` plus Gaussian `noise`, and is judged by the plain score of the trial it found best."""

    space: dict
    score: Callable[[dict], float]
    noise: float = 0.0


class Meter:
    """The objective that a searcher gets. It keeps what was seen, and the truth."""

    def __init__(self, problem: Problem, seed: int):
        self.problem, self.random = problem, np.random.default_rng([seed, 1])
        self.seen, self.truth = [], []

    def __call__(self, settings: dict) -> float:
        self.truth.append(float(self.problem.score(settings)))
        self.seen.append(self.truth[-1] + self.problem.noise * self.random.normal())
        return self.seen[-1]

    def found_within(self, evaluations: int) -> float:
        return self.truth[int(np.argmin(self.seen[:evaluations]))]


def suggest(trial, space: dict) -> dict:
    """Optuna gets floats without steps, and the conditions."""
    settings = {}
    for name, dimension in space.items():
        if any(settings.get(other) not in values for other, values in dimension.conditions.items()):
            continue
        if isinstance(dimension, Float):
            settings[name] = trial.suggest_float(name, dimension.low, dimension.high, log=dimension.log)
        elif isinstance(dimension, Integer):
            settings[name] = trial.suggest_int(name, dimension.low, dimension.high)
        else:
            settings[name] = trial.suggest_categorical(name, list(dimension.values))
    return settings


def skopt_dimension(dimension):
    from skopt import space

    if isinstance(dimension, Choice):
        return space.Categorical(list(dimension.values))
    if isinstance(dimension, Integer):
        return space.Integer(dimension.low, dimension.high)
    return space.Real(dimension.low, dimension.high, "log-uniform" if dimension.log else "uniform")
