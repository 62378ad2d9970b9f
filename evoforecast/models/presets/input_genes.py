"""Default inputs, and the genes that let a search choose them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from evoforecast._utils.settings import Parameters
from evoforecast.models.features.formulas import Formula
from evoforecast.models.features.guides import find_guide
from evoforecast.models.presets.recipe import Effort, Problem
from evoforecast.search import Choice, Flag, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.search.space import Candidate

KNOWN, _PAST, _DERIVED = "known", "past", "derived"
QUICK_ROWS, MOST_ROWS_OF_ONE_SERIES = 20_000, 60_000
PORTABLE_GENES = (KNOWN, _PAST, _DERIVED, "lag_days", "rows", "activation", "period")
"""Beside the inputs' settings, these are genes that a model has on some series only."""
MOST_LAGS_IN_A_DAY = 48
YEARS_FOR_ANNUAL = 1.0
"""With less history, only a thorough search may find that the time of year helps."""
MOST_SERIES_TOLD_APART = 64
MOST_NEIGHBOURS = 24
WEEKLY_LAGS = 3
SHARE_OF_A_YEAR_FOR_ANNUAL = 0.7
PANEL_ROW_FACTOR, LARGE_PANEL_ROW_FACTOR = 5, 15
"""A panel's networks learn from up to so many times the rows that their genes say."""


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
        "lags": 4 if strategy == "stepwise" else min(series.day, MOST_LAGS_IN_A_DAY),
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
        "centre": Choice(["none", "recent", "season", "last"]),
        "rescale": Flag(),
        "level": Flag(),
        "history": Choice([0.5, 0.75, 1.0, 1.0]),
        "summaries": Flag(),
        "lags": Choice([1, 3, 7, 12] if series.day == 1 else [1, 4, 12, 24]),
    }
    if problem.is_short and series.day == 1:
        # A short series has no rows to spare, and one spike in it would blow up the scale of a year's forecasts.
        del genes["history"], genes["rescale"]
    if series.day > 1:
        genes["daily_lags"] = Choice([0, 2, 3, 7, 14])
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
    if find_guide(series):
        genes["guide"] = Flag()
    if series.past:
        genes["covariate_lags"] = Choice([1, 3])
    for role, covariates in ((KNOWN, series.known), (_PAST, series.past)):
        genes |= {f"{role}:{column}": Flag() for column in series.columns_of(covariates)}
    genes |= {f"{_DERIVED}:{number + 1}": Flag() for number in range(len(problem.formulas))}
    return genes | _panel_genes(problem)


def row_genes(problem: Problem) -> dict[str, Dimension]:
    """Return the genes of a model with a row for each origin and step."""
    rows = [10_000, 20_000, 40_000, 60_000, *problem.by_effort([], [], [120_000])]
    genes: dict[str, Dimension] = {
        "changes": Flag(),
        "rows": Choice(rows if problem.training.day > 1 else [5000, 10_000]),
    }
    if problem.training.known:
        genes |= {"bends": Flag()} | ({"surroundings": Flag()} if problem.training.day > 1 else {})
    return genes


def lag_genes(problem: Problem) -> dict[str, Dimension]:
    """Return the gene for the lags of a model that sees whole days at once."""
    return {"lag_days": Choice([0.5, 1.0, 2.0])} if problem.training.day > 1 else {"lags": Choice([3, 7, 12, 24])}


def _row_factor(problem: Problem, rows: int) -> float:
    """How many times its genes' rows a network gets."""
    values = problem.training.y.size if problem.is_panel else 0
    if problem.is_large_panel and not problem.is_far_ahead:
        # Each value is in a row for each day of the horizon.
        days = max(problem.task.horizon // problem.training.day, 1)
        return float(np.clip(values * days / rows, 1, LARGE_PANEL_ROW_FACTOR))
    if problem.is_large_panel and rows >= MOST_ROWS_OF_ONE_SERIES:
        return PANEL_ROW_FACTOR  # Far ahead, each value is in many rows, from origins that differ.
    return float(np.clip(values / rows, 1, PANEL_ROW_FACTOR))


def _fitted_to_size(problem: Problem, rows: int, candidate: Candidate) -> Candidate:
    """A panel spends about twice the work: on more rows, with fewer passes over them."""
    rows = min(rows, QUICK_ROWS) if problem.is_hurried else rows
    factor = _row_factor(problem, rows)
    if "epochs" not in candidate:
        return candidate | {"max_rows": round(rows * min(factor, 2))}
    return candidate | {
        "max_rows": round(rows * factor),
        "epochs": round(candidate["epochs"] / max(factor / 2, 1)),
        # More rows leave less to overfit.
        "weight_decay": round(candidate["weight_decay"] / factor, 4),
    }


def _express(problem: Problem, formulas: list[Formula], genes: Candidate) -> Candidate:
    """Turn genes that mean the same on any series into this series' settings."""
    series = problem.training
    candidate = {name: value for name, value in genes.items() if ":" not in name}
    if candidate.get("transform", "asinh") != "asinh":
        candidate.pop("knee", None)
    if flags := {name: used for name, used in genes.items() if role_of(name) in (KNOWN, _PAST)}:
        candidate["covariates"] = [name.partition(":")[2] for name, used in flags.items() if used]
    if formulas:
        candidate["derived"] = [formula for number, formula in enumerate(formulas, 1) if genes[f"{_DERIVED}:{number}"]]
    if candidate.get("annual") and len(series) < YEARS_FOR_ANNUAL * series.year and problem.effort != Effort.THOROUGH:
        candidate["annual"] = False
    if "width" in candidate:
        width, depth = candidate.pop("width"), candidate.pop("depth", 1)
        candidate["units"] = [width, *[max(width // 2, 8)] * (depth - 1)]
    if "lag_days" in candidate:
        candidate["lags"] = round(candidate.pop("lag_days") * min(series.day, MOST_LAGS_IN_A_DAY))
    if "total_rate" in candidate:
        candidate["learning_rate"] = candidate.pop("total_rate") / candidate.get("n_estimators", 150)
    if "rows" in candidate:
        candidate = _fitted_to_size(problem, candidate.pop("rows"), candidate)
    return candidate


def input_space(problem: Problem, further: dict[str, Dimension] | None = None) -> Space:
    """Return a gene for each block of inputs that can matter for this series, and the `further` ones."""
    genes = _input_genes(problem) | (further or {})
    if "lag_days" in genes:
        del genes["lags"]
    return Space(genes, partial(_express, problem, list(problem.formulas)))


def default_genes(problem: Problem) -> Candidate:
    """Return the input genes that `default_inputs` does not give. Every covariate is used."""
    genes = {"history": 1.0, "local_days": 0, "knee": 2.0, "weekly_lags": weekly_lags(problem), "lag_days": 1.0}
    genes |= {"guide": True, "annual": True}
    genes["rows"] = 40_000 if problem.training.day > 1 else 10_000
    flags = [name for name in _input_genes(problem) if ":" in name]
    return genes | dict.fromkeys([*_panel_genes(problem), *flags], True)


def role_of(gene: str) -> str:
    """Return a gene's name in a portfolio. There, one flag stands for all known, past or derived covariates."""
    return gene.partition(":")[0]


def localised(genome: Mapping[str, Any], genes: list[str]) -> Candidate:
    """Return what a portfolio's genome says of each of a series' genes."""
    return {name: genome[role_of(name)] for name in genes if role_of(name) in genome}
