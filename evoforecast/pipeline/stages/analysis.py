"""All else that the report draws. The report itself computes nothing."""

import warnings

import numpy as np

from evoforecast.evaluation.breakdown import breakdown
from evoforecast.evaluation.groups import compare_field
from evoforecast.evaluation.leaks import leaking_covariates
from evoforecast.evaluation.metrics import mape_objection
from evoforecast.evaluation.profile import profile, recent_values
from evoforecast.evaluation.significance import against, loss_series
from evoforecast.inputs.formulas import spell
from evoforecast.models.contract.averaging import VARIANTS
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.stages.scores import Scores
from evoforecast.pipeline.stages.validate import Selection
from evoforecast.presets.recipe import Recipe
from evoforecast.runs.folder import ANALYSIS, write_json
from evoforecast.search import SearchResult
from evoforecast.search.summary import summarise
from evoforecast.settings import Json

MOST_CORRELATED = 16
SETTINGS_DRAWN = 2
FEWEST_STEPS_FOR_BREAKDOWN = 200
"""With fewer steps than this in a year, a step is no one day of the calendar."""


def _search_summary(recipe: Recipe, result: SearchResult) -> Json:
    about = {"method": type(recipe.searcher).__name__.lower(), "fitness": recipe.fitness}
    return about | summarise(result, SETTINGS_DRAWN)


def _gain(scores: Scores, selection: Selection, name: str, recipe: Recipe) -> Json:
    """The validation fitness of the search's starting point, of its best finalist, and of the model as a whole."""
    best = next(title for title, member in selection.members.items() if member.model == name)
    return {
        "start": selection.starts[name],
        "best": scores.validation.fitness(recipe.fitness, selection.forecasts[best]),
        "model": scores.validation.fitness(recipe.fitness, scores.contenders[name].validation),
    }


def _models(scores: Scores, searches: dict[str, SearchResult], selection: Selection) -> Json:
    models = {}
    for name, entry in scores.plan.lineup.entries.items():
        models[name] = dict(selection.descriptions.get(name, {}))
        settings = [member.settings for member in selection.members.values() if member.model == name]
        parts = [part for own in settings for part in own.get(VARIANTS, [own])]
        models[name]["derived"] = list(
            dict.fromkeys(spell(formula) for own in parts for formula in own.get("derived", ()))
        )
        if name in searches:
            models[name]["search"] = _search_summary(entry.recipe, searches[name])
        if name in selection.starts and name in scores.contenders:
            models[name]["gain"] = _gain(scores, selection, name, entry.recipe)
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
    errors = np.array([(scores.contenders[name].validation.point - actual)[np.isfinite(actual)] for name in names])
    with warnings.catch_warnings(action="ignore"):
        return {"models": names, "matrix": np.corrcoef(errors).round(3)}


def _against_champion(scores: Scores, losses: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], int]:
    series, overlap = {}, 1
    for name, own in losses.items():
        series[name], overlap = loss_series(own, scores.plan.split.overlap, scores.plan.series.day)
    return series, overlap


def _tests(scores: Scores) -> Json:
    absolute = _against_champion(scores, {name: own.absolute_losses for name, own in scores.assessments.items()})
    pinball = _against_champion(scores, {name: own.pinball_losses for name, own in scores.assessments.items()})
    return {
        "diebold_mariano": against(scores.champion, *absolute),
        "pinball_tests": against(scores.champion, *pinball),
        "field_tests": compare_field(scores.champion, *absolute),
    }


def _of_one_series(scores: Scores) -> Json:
    plan, [actual] = scores.plan, scores.actual
    series, scored = plan.loaded.series, np.isfinite(actual)
    before_test = series.head(int(scores.coverage.origins[0]) + 1)
    [forecast] = scores.coverage.take(scores.contenders[scores.champion].test.point[None])
    has_days = series.year > FEWEST_STEPS_FOR_BREAKDOWN
    return {
        "leaking_covariates": leaking_covariates(before_test, plan.split.gap + plan.split.horizon),
        "breakdown": breakdown(series, scores.coverage.positions[scored], forecast[scored]) if has_days else {},
        "data": profile(before_test),
        "recent": recent_values(series, plan.split.horizon),
    }


def write_analysis(
    context: RunContext,
    scores: Scores,
    searches: dict[str, SearchResult],
    selection: Selection,
    drivers: dict[str, float],
) -> None:
    """Write `analysis.json`."""
    plan, split = context.plan, context.plan.split
    starts = {"start": 0, "validation": split.fold_starts[0], "test": split.test_start, "end": split.end - 1}
    analysis = {
        "champion": scores.champion,
        "target": plan.series.name,
        "series": plan.loaded.group,
        "spans": dict(zip(starts, plan.series.times[list(starts.values())].astype(str), strict=True)),
        "folds": len(split.fold_starts),
        "origins": len(split.test_origins),
        "scored": int(np.isfinite(scores.actual).sum()),
        "mape_objection": mape_objection(scores.actual),
        "failures": {name: failure.reason for name, failure in context.failures.items()},
        "models": _models(scores, searches, selection),
        "committees": _committees(scores),
        "error_correlation": _error_correlation(scores),
        "drivers": drivers,
        **_tests(scores),
        **({} if plan.parts else _of_one_series(scores)),
    }
    write_json(context.folder / ANALYSIS, analysis)
