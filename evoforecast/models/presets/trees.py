"""The default recipes of trees and forests."""

from evoforecast._utils.settings import Parameters
from evoforecast.models.boosting import Boosting
from evoforecast.models.forests import Forest
from evoforecast.models.presets.input_genes import default_genes, default_inputs, input_space, row_genes, weekly_lags
from evoforecast.models.presets.recipe import Problem, Recipe
from evoforecast.models.stream_forest import CalendarForest
from evoforecast.search import Choice, Flag, Grid, Random, Space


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
        "derived": list(problem.formulas),
        "weekly_lags": weekly_lags(problem),
    }
    if problem.is_far_ahead:
        inputs |= {"base": "none", "daily_lags": 2, "known_context": 0, "changes": False, "weekly_lags": 0}
    return inputs


def xgboost(problem: Problem) -> Recipe:
    """The mean of a few sets of boosted trees, on the target or on what a simpler model leaves of it."""
    settings = boosting_inputs(problem) | {
        "loss": problem.metric.value,
        "n_estimators": 150,
        "learning_rate": 14 / 150,
        "max_depth": 7,
        "min_child_weight": 20,
        "subsample": 0.7,
        "colsample_bytree": 0.25,
        "max_bin": 64,
    }
    bases = ["none", *(["ridge"] if not problem.is_far_ahead else []), *(["smoothing"] * (problem.training.day == 1))]
    genes = row_genes(problem) | {
        "base": Choice(bases),
        "ordinals": Flag(),
        "n_estimators": Choice([80, 150, 300, *problem.by_effort([], [], [600])]),
        "total_rate": Choice([4, 8, 14, 20]),
        "max_depth": Choice([2, 3, 5, 7]),
        "min_child_weight": Choice([5, 20, 80, 300]),
        "colsample_bytree": Choice([0.25, 0.5]),
    }
    genes.pop("bends", None)  # Trees find their own.
    defaults = default_genes(problem) | {"total_rate": 14, "ordinals": True}
    space = input_space(problem, genes)
    return Recipe(Boosting, settings, space, finalists=2, blends=True, default_genes=defaults, children=(0, 0, 4))


def stream_forest(problem: Problem) -> Recipe:
    """A forest on the calendar, around a trend."""
    space = Space({"min_split": Choice([10, 80]), "history_years": Choice([2.0, 5.0]), "damping": Choice([1.0, 0.5])})
    # With the weather among its inputs, a month's effect is no longer a stand-in for it.
    settings = {"amend_level": not problem.training.known}
    return Recipe(CalendarForest, settings, space, problem.by_effort(None, Grid(), Grid()))
