"""Default inputs, and the genes that let a search choose them."""

from functools import partial

from evoforecast.inputs.formulas import Formula
from evoforecast.presets.derived import derived_covariates
from evoforecast.presets.recipe import Problem
from evoforecast.search import Choice, Flag, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.search.space import Candidate
from evoforecast.settings import Parameters

_USE = "use:"
_DERIVE = "derive:"
MOST_SERIES_TOLD_APART = 64
MOST_NEIGHBOURS = 24
WEEKLY_LAGS = 3
SHARE_OF_A_YEAR_FOR_ANNUAL = 0.7
SPARSE_CHANGES = {"transform": "log", "centre": "last", "level": True, "lags": 3, "summaries": False}
"""A starting point for short, skewed series: relative change from the last value, given its level."""
UNCENTRED = {"transform": "none", "centre": "none", "rescale": False, "level": False}
"""A starting point for targets that keep to a range, as solar output does."""
WITHOUT_PERSISTENCE = UNCENTRED | {
    "lags": 1, "daily_lags": 0, "weekly_lags": 0, "seasonal_lags": 0, "local_days": 0, "known_context": 0,
    "changes": False,
}  # fmt: skip
"""A starting point for targets that follow the weather more than their own past, as wind and solar do."""


def default_inputs(problem: Problem, strategy: str = "direct") -> Parameters:
    """Inputs that suit the series' frequency and length. The number of rows bounds the work for any horizon."""
    series = problem.training
    strategy = "stepwise" if problem.is_far_ahead else strategy
    common = {"strategy": strategy, "calendar": True, "summaries": True, "covariate_lags": 1}
    common |= {"annual": len(series) >= 1.5 * series.year, "bounded": True, "thin": True}
    if strategy == "direct":
        common["max_rows"] = problem.by_effort(3000, 6000, 20_000)
    elif problem.is_far_ahead:
        common["max_rows"] = problem.by_effort(20_000, 30_000, 60_000)
    if series.day == 1:
        return common | {"lags": 7, "seasonal_lags": 2, "known_context": 1}
    return common | {
        "lags": 4 if strategy == "stepwise" else min(series.day, 48),
        "daily_lags": 7 if strategy == "stepwise" else 3,
        "seasonal_lags": 2 if strategy == "stepwise" else 1,
        "known_context": 2,
        "local_days": 0 if problem.is_far_ahead else 49,
        "centre": "season" if problem.is_far_ahead else "last",
        "transform": "asinh",
        "scaling": "robust",
    }


def _panel_genes(problem: Problem) -> dict[str, Dimension]:
    if not problem.is_panel:
        return {}
    series = problem.training
    genes: dict[str, Dimension] = {"identity": Flag()} if series.count <= MOST_SERIES_TOLD_APART else {}
    if series.known and series.count <= MOST_NEIGHBOURS:
        genes["neighbours"] = Flag()
    if series.day > 1 and not problem.is_far_ahead:
        genes["regularity"] = Flag()
    return genes


def weekly_lags(problem: Problem) -> int:
    """How many are worth trying: none if the season is the week already, or if there are too few weeks."""
    series = problem.training
    return WEEKLY_LAGS if 1 < series.day == series.season and len(series) >= 7 * WEEKLY_LAGS * series.day else 0


def _input_genes(problem: Problem) -> dict[str, Dimension]:
    series = problem.training
    genes: dict[str, Dimension] = {
        "transform": Choice(["none", "asinh"] if problem.is_panel else ["none", "asinh", "log"]),
        "knee": Choice([1.0, 2.0, 4.0]),
        "centre": Choice(["none", "season" if problem.is_far_ahead else "recent", "last", "last"]),
        "rescale": Flag(),
        "level": Flag(),
        "history": Choice([0.5, 0.75, 1.0, 1.0]),
        "summaries": Flag(),
        "lags": Choice([1, 3, 6, 12] if series.day == 1 else [1, 4, 12, 24]),
    }
    if problem.is_short and series.day == 1:
        # A short series has no rows to spare, and one spike in it would blow up the scale of a year's forecasts.
        del genes["history"], genes["rescale"]
    if series.day > 1:
        genes["daily_lags"] = Choice([0, 3, 7, 14] if problem.is_panel else [0, 2, 3, 7])
    if weekly_lags(problem):
        genes["weekly_lags"] = Choice([0, WEEKLY_LAGS])
    if (series.day > 1 or series.season == 7) and not problem.is_far_ahead:
        genes["local_days"] = Choice([0, 49, 49, 84] if series.day > 1 else [0, 49])
    if series.season > 1:
        genes["seasonal_lags"] = Choice([0, 1, 2, 3])
    if series.day == 1:
        genes["calendar"] = Flag()
    if len(series) >= SHARE_OF_A_YEAR_FOR_ANNUAL * series.year:
        genes["annual"] = Flag()
    if series.known:
        genes["known_context"] = Choice([0, 1, 2, 2])
    if series.past:
        genes["covariate_lags"] = Choice([1, 3])
    genes |= {_USE + name: Flag() for name in series.covariates}
    genes |= {f"{_DERIVE}{number + 1}": Flag() for number in range(len(derived_covariates(problem)))}
    return genes | _panel_genes(problem)


def _express(formulas: list[Formula], genes: Candidate) -> Candidate:
    """Gather the flags of covariates and formulas, and a network's width and depth, into their settings."""
    candidate = {name: value for name, value in genes.items() if not name.startswith((_USE, _DERIVE))}
    if candidate.get("transform", "asinh") != "asinh":
        candidate.pop("knee", None)
    if any(name.startswith(_USE) for name in genes):
        candidate["covariates"] = [name[len(_USE) :] for name, used in genes.items() if name.startswith(_USE) and used]
    if formulas:
        candidate["derived"] = [formula for number, formula in enumerate(formulas, 1) if genes[f"{_DERIVE}{number}"]]
    if "width" in candidate:
        width, depth = candidate.pop("width"), candidate.pop("depth")
        candidate["units"] = [width, *[max(width // 2, 8)] * (depth - 1)]
    return candidate


def input_space(problem: Problem, further: dict[str, Dimension] | None = None) -> Space:
    """A gene for each block of inputs that can matter for this series, and the `further` ones."""
    return Space(_input_genes(problem) | (further or {}), partial(_express, derived_covariates(problem)))


def as_genes(settings: Parameters, problem: Problem, covariates: bool = True) -> Candidate:
    """Settings as a starting point for the genetic algorithm."""
    flags = [name for name in _input_genes(problem) if name.startswith((_USE, _DERIVE))]
    defaults = {"history": 1.0, "local_days": 0, "knee": 2.0, "weekly_lags": weekly_lags(problem)}
    defaults |= dict.fromkeys(_panel_genes(problem), True)
    return defaults | settings | dict.fromkeys(flags, covariates)
