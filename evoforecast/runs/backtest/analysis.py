"""All else that the report draws. The report itself computes nothing."""

import numpy as np
import pandas as pd

from evoforecast._utils.libraries import without_warnings
from evoforecast._utils.settings import Json
from evoforecast.models.contract.averaging import VARIANTS
from evoforecast.models.features.formulas import spell
from evoforecast.models.metrics import mape_objection
from evoforecast.models.presets.recipe import Recipe
from evoforecast.runs.backtest.breakdown import breakdown
from evoforecast.runs.backtest.groups import compare_field
from evoforecast.runs.backtest.profile import profile, recent_values
from evoforecast.runs.backtest.rivals import compare_with_rival
from evoforecast.runs.backtest.scores import Assessment, Scorer
from evoforecast.runs.backtest.search_effect import search_effect
from evoforecast.runs.backtest.walk import Backtest
from evoforecast.search import Genetic, SearchResult
from evoforecast.search.result import summarise
from evoforecast.selection.leaks import leaking_covariates
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.significance import against, loss_series
from evoforecast.selection.tuning.tune import Tuning

MOST_CORRELATED = 16
MOST_POINTS_DRAWN = 1500
SETTINGS_DRAWN = 2
FEWEST_STEPS_FOR_BREAKDOWN = 200
"""With fewer steps than this in a year, a step is no one day of the calendar."""


def _search_summary(recipe: Recipe, result: SearchResult) -> Json:
    about: Json = {"method": type(recipe.searcher).__name__.lower(), "fitness": recipe.fitness}
    if isinstance(searcher := recipe.searcher, Genetic) and recipe.space:
        about["sizes"] = searcher.sizes(recipe.space)._asdict() | {"gray": searcher.gray}
    about["rungs"] = recipe.racing.rungs if recipe.racing else ()
    return about | summarise(result, SETTINGS_DRAWN)


def _gain(tuning: Tuning, name: str, recipe: Recipe) -> Json:
    """The validation fitness of the search's starting point, of its best finalist, and of the model as a whole."""
    selection = tuning.selection
    best = next(title for title, finalist in selection.finalists.items() if finalist.model == name)
    return {
        "start": selection.starts[name],
        "best": tuning.validation.fitness(recipe.fitness, selection.forecasts[best]),
        "model": tuning.validation.fitness(recipe.fitness, tuning.leaderboard.entries[name].batch.forecast),
    }


def _models(tuning: Tuning) -> Json:
    models, selection = {}, tuning.selection
    for name, spec in tuning.context.plan.models.specs.items():
        finalists = [finalist.member.settings for finalist in selection.finalists.values() if finalist.model == name]
        variants = [variant for settings in finalists for variant in settings.get(VARIANTS, [settings])]
        formulas = [spell(formula) for variant in variants for formula in variant.get("derived", ())]
        models[name] = selection.descriptions.get(name, {}) | {"derived": list(dict.fromkeys(formulas))}
        if name in tuning.searches:
            models[name]["search"] = _search_summary(spec.recipe, tuning.searches[name])
        if name in selection.starts and name in tuning.leaderboard.entries:
            models[name]["gain"] = _gain(tuning, name, spec.recipe)
    return models


def _committees(tuning: Tuning) -> Json:
    return {
        name: {
            day: {"members": part["members"], "weights": part.get("weights")}
            for day, part in entry.uncalibrated.combiner.items()
        }
        for name, entry in tuning.leaderboard.entries.items()
        if entry.is_committee
    }


def _error_correlation(tuning: Tuning) -> Json:
    actual, entries = tuning.validation.actual, tuning.leaderboard.entries
    models = [name for name, entry in entries.items() if not entry.is_committee]
    names = [name for name in models if entries[name].validation is tuning.validation][-MOST_CORRELATED:]
    errors = np.array([(entries[name].batch.forecast.point - actual)[np.isfinite(actual)] for name in names])
    with without_warnings():
        return {"models": names, "matrix": np.corrcoef(errors).round(3)}


def _by_origin(plan: Plan, losses: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], int]:
    series, overlap = {}, 1
    for name, values in losses.items():
        series[name], overlap = loss_series(values, plan.split.overlap, plan.series.day)
    return series, overlap


def _tests(plan: Plan, champion: str, assessments: dict[str, Assessment]) -> Json:
    absolute = _by_origin(plan, {name: result.absolute_losses for name, result in assessments.items()})
    pinball = _by_origin(plan, {name: result.pinball_losses for name, result in assessments.items()})
    return {
        "diebold_mariano": against(champion, *absolute),
        "pinball_tests": against(champion, *pinball),
        "field_tests": compare_field(champion, *absolute),
    }


def _of_one_series(scorer: Scorer, champion_rows: pd.DataFrame) -> Json:
    plan, series = scorer.plan, scorer.plan.loaded.series
    before_test = series.head(int(scorer.span.coverage.origins[0]) + 1)
    positions = series.times.get_indexer(champion_rows["time"])
    has_days = series.year > FEWEST_STEPS_FOR_BREAKDOWN
    return {
        "leaking_covariates": leaking_covariates(before_test, plan.split.gap + plan.split.horizon),
        "breakdown": breakdown(series, positions, champion_rows["forecast"].to_numpy()) if has_days else {},
        "data": profile(before_test),
        "recent": recent_values(series, plan.split.horizon),
    }


def _excluded(plan: Plan) -> Json:
    """The periods, and enough of the (first) series to show where they lie."""
    series = plan.loaded.series
    if not series.excluded:
        return {}
    step = -(-len(series) // MOST_POINTS_DRAWN)
    means = pd.Series(series.table[0]).groupby(np.arange(len(series)) // step).mean()
    return {
        "periods": series.excluded,
        "time": series.times[: len(series) : step].astype(str).tolist(),
        "value": means.tolist(),
    }


def analyse(tested: Backtest, scorer: Scorer, assessments: dict[str, Assessment], drivers: dict[str, float]) -> Json:
    """Return the content of `analysis.json`."""
    tuning, plan, split = tested.tuning, scorer.plan, scorer.plan.split
    champion = tuning.leaderboard.champion
    point = np.asarray(assessments[champion].point)
    rivals = {name: compare_with_rival(scorer, point, forecasts) for name, forecasts in scorer.rivals.items()}
    tests = _tests(plan, champion, assessments)
    tests["diebold_mariano"] |= {name: found["test"] for name, found in rivals.items()}
    starts = {"start": 0, "validation": split.fold_starts[0], "test": split.test_start, "end": split.end - 1}
    return {
        "champion": champion,
        "target": plan.series.name,
        "series": plan.loaded.group,
        "spans": dict(zip(starts, plan.series.times[list(starts.values())].astype(str), strict=True)),
        "folds": len(split.fold_starts),
        "origins": len(split.test_origins),
        "scored": int(np.isfinite(scorer.span.actual).sum()),
        "mape_objection": mape_objection(scorer.span.actual),
        "failures": {name: failure.reason for name, failure in tuning.context.failures.items()},
        "models": _models(tuning),
        "committees": _committees(tuning),
        "mixed_in": mixture.shares() if (mixture := tuning.leaderboard.entries[champion].ensemble.mixture) else {},
        "error_correlation": _error_correlation(tuning),
        "drivers": drivers,
        "covariates": tuning.covariates and tuning.covariates.summary,
        "rivals": rivals,
        "excluded": _excluded(plan),
        "search_effect": search_effect(tested, scorer, point),
        **tests,
        **({} if plan.is_pooled else _of_one_series(scorer, assessments[champion].backtest)),
    }
