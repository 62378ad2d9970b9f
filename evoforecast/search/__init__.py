"""Genetic, Bayesian, random and grid search over any objective. Knows nothing of time series."""

from evoforecast.search.bayesian import Bayesian
from evoforecast.search.driver import minimize
from evoforecast.search.genetic import Genetic
from evoforecast.search.journal import Trial
from evoforecast.search.sampling import Grid, Random
from evoforecast.search.space import Choice, Flag, Float, Integer, Space
from evoforecast.search.study import Outcome, SearchFailed, SearchResult

__all__ = [
    "Bayesian", "Choice", "Flag", "Float", "Genetic", "Grid", "Integer", "Outcome", "Random", "SearchFailed",
    "SearchResult", "Space", "Trial", "minimize",
]  # fmt: skip
