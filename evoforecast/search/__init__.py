"""Genetic, Bayesian, random and grid search over any objective. Knows nothing of time series."""

from evoforecast.search.dimensions import Choice, Flag, Float, Integer
from evoforecast.search.driver import minimize
from evoforecast.search.racing import Racing
from evoforecast.search.result import SearchFailed, SearchResult
from evoforecast.search.searchers.bayesian import Bayesian
from evoforecast.search.searchers.genetic import Genetic
from evoforecast.search.searchers.grid import Grid
from evoforecast.search.searchers.random import Random
from evoforecast.search.space import Space
from evoforecast.search.study import Study
from evoforecast.search.trials import Outcome, Proposal, Trial, TrialState

__all__ = [
    "Bayesian", "Choice", "Flag", "Float", "Genetic", "Grid", "Integer", "Outcome", "Proposal", "Racing", "Random",
    "SearchFailed", "SearchResult", "Space", "Study", "Trial", "TrialState", "minimize",
]  # fmt: skip
