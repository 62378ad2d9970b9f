"""Default inputs, and the genes that let a search choose them."""

from evoforecast.presets.recipe import Problem
from evoforecast.search import Choice, Flag
from evoforecast.search.dimensions import Dimension
from evoforecast.search.space import Candidate
from evoforecast.settings import Parameters

_USE = "use:"
SPARSE_CHANGES = {"transform": "log", "centre": "last", "level": True, "lags": 3, "summaries": False}
"""A starting point for short, skewed series: relative change from the last value, given its level."""


def default_inputs(problem: Problem, strategy: str = "direct") -> Parameters:
    """Inputs that suit the series' frequency and length."""
    series = problem.training
    common = {"strategy": strategy, "calendar": True, "summaries": True, "covariate_lags": 1}
    common |= {"annual": len(series) >= 1.5 * series.year}
    if series.day == 1:
        return common | {"lags": 7, "seasonal_lags": 2, "known_context": 1}
    return common | {
        "lags": 4 if strategy == "stepwise" else min(series.day, 48),
        "daily_lags": 7 if strategy == "stepwise" else 3,
        "seasonal_lags": 2 if strategy == "stepwise" else 1,
        "known_context": 2,
        "local_days": 49,
        "centre": "last",
        "transform": "asinh",
        "scaling": "robust",
    }


def input_genes(problem: Problem) -> dict[str, Dimension]:
    """Genes that cannot matter for this series are left out."""
    series = problem.training
    genes: dict[str, Dimension] = {
        "transform": Choice(["none", "asinh", "log"]),
        "knee": Choice([1.0, 4.0]),
        "centre": Choice(["none", "recent", "last", "last"]),
        "rescale": Flag(),
        "level": Flag(),
        "history": Choice([0.5, 0.75, 1.0, 1.0]),
        "summaries": Flag(),
        "lags": Choice([1, 3, 6, 12] if series.day == 1 else [2, 4, 12, 24]),
    }
    if series.day > 1:
        genes["daily_lags"] = Choice([1, 2, 3, 7])
        genes["local_days"] = Choice([0, 49, 49, 84])
    if series.season > 1:
        genes["seasonal_lags"] = Choice([0, 1, 2, 3])
    if series.day == 1:
        genes["calendar"] = Flag()
    if series.day == 1 and series.season == 7:
        genes["local_days"] = Choice([0, 49])
    if len(series) >= series.year:
        genes["annual"] = Flag()
    if series.known:
        genes["known_context"] = Choice([0, 1, 2, 2])
    if series.past:
        genes["covariate_lags"] = Choice([1, 3])
    return genes | {_USE + name: Flag() for name in series.covariates}


def express_inputs(genes: Candidate) -> Candidate:
    """Gather the covariates' flags into one setting."""
    candidate = {name: value for name, value in genes.items() if not name.startswith(_USE)}
    if candidate.get("transform", "asinh") != "asinh":
        candidate.pop("knee", None)
    if any(name.startswith(_USE) for name in genes):
        candidate["covariates"] = [name[len(_USE) :] for name, used in genes.items() if name.startswith(_USE) and used]
    return candidate


def as_genes(settings: Parameters, problem: Problem, covariates: bool = True) -> Candidate:
    """Settings as a starting point for the genetic algorithm."""
    return (
        {"history": 1.0, "local_days": 0} | settings | {_USE + name: covariates for name in problem.training.covariates}
    )
