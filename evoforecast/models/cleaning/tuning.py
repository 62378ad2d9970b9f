"""Evolving a cleaner on faults injected into the user's own, unclean, data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast._utils.execution.workers import Workers
from evoforecast._utils.settings import Json
from evoforecast.data.series import Series
from evoforecast.models.cleaning.cleaner import Cleaner
from evoforecast.models.cleaning.context import Shapes, from_scale, learn_scale, to_scale
from evoforecast.models.cleaning.rules import learn_rules
from evoforecast.search import Choice, Float, Genetic, Space
from evoforecast.search.driver import drive
from evoforecast.search.journal import Journal
from evoforecast.search.study import Study

FEWEST_VALUES, TUNING_ROWS = 20, 12_000
SPIKE_SHARE = 0.015
FALSE_FLAG_COST = 12
"""One clean point in a thousand flagged costs about as much as one spike in a hundred missed."""


@dataclass(frozen=True)
class _Examination:
    """A cleaner's cost on known faults: those it misses, the clean points it flags, and its repairs' error."""

    blank: Cleaner
    y: np.ndarray
    faulty: np.ndarray
    spikes: np.ndarray
    holes: np.ndarray
    noise: float
    seed: int

    def __call__(self, genes: Json) -> float:
        cleaner = replace(self.blank, genes=genes).fitted(self.faulty, self.seed, epochs=5)
        z, shapes, reasons = cleaner.inspect(self.faulty)
        flagged, hidden = reasons == "spike", np.flatnonzero(self.spikes | self.holes)
        z[hidden] = np.nan
        errors = (
            np.abs(cleaner.network.expect(z, hidden, shapes) - to_scale(self.y, cleaner.scale)[hidden]) / self.noise
        )
        repair = np.minimum(np.nan_to_num(errors, nan=5.0), 5).mean()
        return 1 - flagged[self.spikes].mean() + FALSE_FLAG_COST * flagged[~self.spikes].mean() + 0.02 * repair


def _examination(blank: Cleaner, y: np.ndarray, seed: int) -> tuple[_Examination, float]:
    """The examination, and the size of its smallest spike."""
    random, z = np.random.default_rng(seed), to_scale(y, blank.scale)
    rest = np.abs(np.diff(z - Shapes.of(z, blank.scale["day"], blank.scale["season"], 2, False).seasonal))
    rest, present = rest[np.isfinite(rest)], np.flatnonzero(np.isfinite(z) & (y > 0 if (y > 0).any() else True))
    noise = max(float(np.quantile(rest, 0.75)) if len(rest) else 0.0, 1e-3)
    # A fault worth the name is about a seventh of the level or more, and far outside the series' own noise.
    smallest, holes, spikes = max(0.14, 7 * noise), np.zeros(len(y), bool), np.zeros(len(y), bool)
    for start in random.choice(present, len(present) // 400):
        holes[start : start + random.integers(2, 9)] = True
    spikes[random.choice(present, max(round(SPIKE_SHARE * len(present)), 3))] = True
    holes &= np.isfinite(z) & ~spikes
    sizes = smallest * 6 ** random.random(len(y)) * (random.choice([-1, 1], len(y)) if blank.scale["log"] else 1)
    faulty = np.where(holes, np.nan, np.where(spikes, from_scale(z + sizes, blank.scale), y))
    return _Examination(blank, y, faulty, spikes, holes, noise, seed), smallest


def evolve_cleaner(
    history: Series,
    workers: Workers,
    journal: Journal,
    seed: int,
    causal: bool = False,
    deadline: float = math.inf,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Cleaner:
    if (count := int(np.isfinite(history.y).sum())) < FEWEST_VALUES:
        raise InputError(f"Cleaning needs {FEWEST_VALUES} values to learn from, but has {count}. Give more rows.")
    rules = learn_rules(history)
    blank = Cleaner(rules, learn_scale(history, rules["zero_is_real"]), {}, causal)
    examination, smallest = _examination(blank, history.y[-TUNING_ROWS:], seed)
    space = Space({
        "window": Choice([4, 8, 12, 16]),
        "seasons": Choice([2, 3, 4, 5]),
        "layers": Choice([1, 2]),
        "units": Choice([16, 32, 48, 64]),
        "noise": Choice([0.0, 0.1, 0.3, 0.6]),
        "threshold": Float(0.5 * smallest, 4 * smallest, log=True, steps=32),
    })  # fmt: skip
    start = {"window": 12, "seasons": 3, "layers": 2, "units": 48, "noise": 0.0, "threshold": 0.85 * smallest}
    searcher = Genetic(population=12, generations=6, screening=4, start=(start,))
    study = Study(space, searcher, seed=seed, journal=journal, name="cleaning")
    ranking = drive(study, examination, workers, deadline, on_progress).ranking
    return replace(blank, genes=ranking[0].settings if ranking else start).fitted(history.y, seed, epochs=30)
