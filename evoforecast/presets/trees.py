"""The default recipes of trees and forests."""

from evoforecast.models.boosting import Boosting
from evoforecast.models.forests import Forest
from evoforecast.models.stream_forest import CalendarForest
from evoforecast.presets.derived import derived_covariates
from evoforecast.presets.input_genes import UNCENTRED, default_inputs, weekly_lags
from evoforecast.presets.recipe import Effort, Problem, Recipe
from evoforecast.search import Choice, Flag, Genetic, Grid, Random, Space
from evoforecast.settings import Parameters


def tree(problem: Problem) -> Recipe:
    """One shallow tree."""
    single = {"n_estimators": 1, "bootstrap": False, "max_depth": 5, "min_samples_leaf": 5}
    return Recipe(Forest, default_inputs(problem) | single, Space({"max_depth": Choice([2, 3, 5, 8, 12])}))


def forest(problem: Problem) -> Recipe:
    """A random forest on the latest rows."""
    settings = {"n_estimators": problem.by_effort(50, 100, 200), "min_samples_leaf": 5, "max_features": 0.2}
    space = Space({"min_samples_leaf": Choice([2, 5, 10, 25]), "max_features": Choice([0.1, 0.2, 0.4])})
    searcher = problem.by_effort(None, Random(trials=4), Random(trials=12))
    return Recipe(Forest, default_inputs(problem) | settings | {"max_rows": 5000}, space, searcher)


def boosting_inputs(problem: Problem) -> Parameters:
    """Return the inputs that suit boosted trees: one row for each origin and step."""
    is_sub_daily = problem.training.day > 1
    inputs: Parameters = {"centre": "none", "transform": "none"} | default_inputs(problem, "stepwise")
    inputs |= {
        "base": "ridge",
        "rescale": True,
        "level": True,
        "changes": is_sub_daily,
        "surroundings": is_sub_daily,
        "derived": derived_covariates(problem),
        "weekly_lags": weekly_lags(problem),
    }
    if problem.is_far_ahead:
        inputs |= {"base": "none", "daily_lags": 2, "known_context": 0, "changes": False, "weekly_lags": 0}
    return inputs


def _or_none(value: str) -> Choice:
    return Choice(list(dict.fromkeys([value, "none"])))


def xgboost(problem: Problem) -> Recipe:
    """The mean of a few sets of boosted trees, on the target or on what a ridge regression leaves of it."""
    rounds = problem.by_effort(150, 300, 600)
    settings = boosting_inputs(problem) | {
        "loss": problem.metric.value,
        "n_estimators": rounds,
        "learning_rate": 14 / rounds,
        "max_depth": 7,
        "min_child_weight": 20,
        "subsample": 0.7,
        "colsample_bytree": 0.25,
        "max_bin": 64,
    }
    space = Space({
        "base": _or_none(settings["base"]),
        "max_depth": Choice([2, 3, 5, 7]),
        "min_child_weight": Choice([5, 20, 80, 300]),
        "rescale": Flag(),
        "centre": _or_none(settings["centre"]),
        "transform": _or_none(settings["transform"]),
    })  # fmt: skip
    if problem.effort == Effort.QUICK:
        return Recipe(Boosting, settings, space)
    on_target = settings | {"base": "none"}
    is_costly = problem.is_far_ahead or problem.is_panel
    trials, finalists = (16, 3) if problem.effort == Effort.THOROUGH else (5, 1 if is_costly else 2)
    searcher = Genetic(trials=trials, start=(settings, on_target, on_target | UNCENTRED))
    return Recipe(Boosting, settings, space, searcher, finalists, blends=finalists > 1)


def stream_forest(problem: Problem) -> Recipe:
    """A forest on the calendar, around a trend."""
    space = Space({"min_split": Choice([10, 80]), "history_years": Choice([2.0, 5.0]), "damping": Choice([1.0, 0.5])})
    # With the weather among its inputs, a month's effect is no longer a stand-in for it.
    settings = {"amend_level": not problem.training.known}
    return Recipe(CalendarForest, settings, space, problem.by_effort(None, Grid(), Grid()))
