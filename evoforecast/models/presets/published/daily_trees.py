"""Method D: one forest for each weekday, with factors for holidays."""

from evoforecast._utils.settings import Parameters
from evoforecast.models.boosting import Boosting
from evoforecast.models.forests import Forest
from evoforecast.models.presets.recipe import Fitness, Problem, Recipe
from evoforecast.search import Choice, Random, Space

_FACTORS = Choice([0.7, 0.8, 0.9, 1.0, 1.07, 1.1, 1.2])
_GENES = {
    "n_estimators": Choice([10, 100, 200, 300]),
    "max_depth": Choice([3, 6, 9, 12]),
    "holiday_factor": _FACTORS,
    "day_after_factor": _FACTORS,
}


def _inputs(problem: Problem) -> Parameters:
    """The time of year enters only once a whole year has been seen."""
    inputs = {"strategy": "recursive", "per_weekday": True, "lags": 1, "covariate_lags": 0, "scaling": "max"}
    return inputs | {"calendar": True, "annual": len(problem.training) >= problem.training.year}


def forest(problem: Problem) -> Recipe:
    """scikit-learn dropped the study's min_impurity_split; min_impurity_decrease is its successor."""
    genes = _GENES | {"min_impurity_decrease": Choice([1e-7, 1e-6, 1e-5, 1e-4])}
    return Recipe(Forest, _inputs(problem), Space(genes), Random(trials=100), fitness=Fitness.MAPE)


def xgboost(problem: Problem) -> Recipe:
    """The study's hundred random configurations."""
    shares = Choice([0.2, 0.5, 0.7, 1.0])
    genes = _GENES | {"base_score": shares, "colsample_bytree": shares}
    return Recipe(Boosting, _inputs(problem), Space(genes), Random(trials=100), fitness=Fitness.MAPE)
