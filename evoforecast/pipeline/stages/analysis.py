"""All else that the report draws. The report itself computes nothing."""

import warnings

import numpy as np

from evoforecast.evaluation.breakdown import breakdown
from evoforecast.evaluation.groups import compare_field
from evoforecast.evaluation.leaks import leaking_covariates
from evoforecast.evaluation.metrics import mape_objection
from evoforecast.evaluation.profile import profile
from evoforecast.evaluation.significance import against, loss_series
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.stages.scores import Scores
from evoforecast.pipeline.stages.search import Searched
from evoforecast.pipeline.stages.validate import Selection
from evoforecast.presets.recipe import Recipe
from evoforecast.runs.folder import ANALYSIS, write_json
from evoforecast.search import SearchResult
from evoforecast.search.summary import summarise
from evoforecast.series import Series
from evoforecast.settings import Json

MOST_CORRELATED = 16
SETTINGS_DRAWN = 2
FEWEST_STEPS_FOR_BREAKDOWN = 200
"""With fewer steps than this in a year, a step is no one day of the calendar."""


def _search_summary(recipe: Recipe, result: SearchResult) -> Json:
    about = {"method": type(recipe.searcher).__name__.lower(), "fitness": recipe.fitness}
    return about | summarise(result, SETTINGS_DRAWN)


def _models(context: RunContext, searched: Searched, selection: Selection) -> Json:
    models = {}
    for name, entry in context.plan.lineup.entries.items():
        models[name] = dict(selection.descriptions.get(name, {}))
        if name in selection.members:
            models[name]["settings"] = selection.members[name].settings
        if name in searched.results:
            models[name]["search"] = _search_summary(entry.recipe, searched.results[name])
    return models


def _committees(scores: Scores) -> Json:
    return {
        name: {day: {"members": part["members"], "weights": part.get("weights")} for day, part in own.combiner.items()}
        for name, own in scores.contenders.items()
        if own.is_committee
    }


def _error_correlation(scores: Scores) -> Json:
    actual = scores.validation.actual
    names = [name for name, contender in scores.contenders.items() if not contender.is_committee][-MOST_CORRELATED:]
    errors = np.array([(scores.contenders[name].validation - actual)[np.isfinite(actual)] for name in names])
    with warnings.catch_warnings(action="ignore"):
        return {"models": names, "matrix": np.corrcoef(errors).round(3)}


def _tests(scores: Scores) -> Json:
    losses, overlap = {}, 1
    for name, columns in scores.columns.items():
        errors = np.abs(columns["forecast"] - scores.actual)
        losses[name], overlap = loss_series(errors, scores.plan.split.overlap, scores.plan.series.day)
    return {
        "diebold_mariano": against(scores.champion, losses, overlap),
        "field_tests": compare_field(scores.champion, losses, overlap),
    }


def _breakdown(scores: Scores) -> Json:
    series, scored = scores.plan.loaded.series, np.isfinite(scores.actual)
    if series.year <= FEWEST_STEPS_FOR_BREAKDOWN:
        return {}
    return breakdown(series, scores.coverage.positions[scored], scores.columns[scores.champion]["forecast"][scored])


def _recent(series: Series, horizon: int) -> Json:
    rows = slice(max(len(series) - max(3 * horizon, min(series.season, 700), 30), 0), len(series))
    return {"time": series.times[rows].astype(str).tolist(), "value": series.y[rows]}


def write_analysis(context: RunContext, scores: Scores, searched: Searched, selection: Selection) -> None:
    """Write `analysis.json`."""
    plan, split = context.plan, context.plan.split
    starts = {"start": 0, "validation": split.validation_start, "test": split.test_start, "end": split.end - 1}
    analysis = {
        "champion": scores.champion,
        "target": plan.series.name,
        "series": plan.loaded.group,
        "spans": dict(zip(starts, plan.series.times[list(starts.values())].astype(str), strict=True)),
        "origins": len(split.test_origins),
        "scored": int(np.isfinite(scores.actual).sum()),
        "mape_objection": mape_objection(scores.actual),
        "failures": {name: failure.reason for name, failure in context.failures.items()},
        "leaking_covariates": leaking_covariates(scores.before_test, split.horizon),
        "models": _models(context, searched, selection),
        "committees": _committees(scores),
        "error_correlation": _error_correlation(scores),
        **_tests(scores),
        "breakdown": _breakdown(scores),
        "data": profile(scores.before_test),
        "recent": _recent(plan.loaded.series, split.horizon),
    }
    write_json(context.folder / ANALYSIS, analysis)
