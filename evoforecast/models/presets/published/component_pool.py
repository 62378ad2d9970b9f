"""The three kinds of component in method C's pool: one small model per hour and weekday."""

from evoforecast.models.linear import Linear
from evoforecast.models.neural import Mlp
from evoforecast.models.presets.recipe import Complexity, Fitness, Problem, Recipe
from evoforecast.models.presets.statistical import FORMULA_GENES
from evoforecast.models.symbolic import Symbolic
from evoforecast.search import Choice, Integer, Space
from evoforecast.search.space import Candidate

_INPUTS = {
    "strategy": "stepwise", "per_time_of_day": True, "per_weekday": True, "lags": 0, "covariates": [], "scaling": "max",
}  # fmt: skip
_INPUT_SETS = {"inputs": Choice([("daily_lags", 3), ("daily_lags", 7), ("autocorrelated_lags", 4)])}
_RATES = Choice([0.1, 0.3, 0.5, 0.7, 0.9])


def _express(genes: Candidate) -> Candidate:
    candidate = dict(genes)
    name, count = candidate.pop("inputs")
    if "hidden" in candidate:
        candidate["units"] = [candidate.pop("hidden")]
    return candidate | {"daily_lags": 0, name: count}


def mlp(problem: Problem) -> Recipe:
    """A perceptron of one small layer."""
    # Huber's loss is half the squared error here, the convention that the study's learning rates assume.
    training = {"optimizer": "sgd", "activation": "tanh", "loss": "huber", "epochs": 300}
    genes = _INPUT_SETS | {"hidden": Integer(1, 15), "learning_rate": _RATES, "momentum": _RATES}
    return Recipe(Mlp, _INPUTS | training | {"daily_lags": 3}, Space(genes, _express), fitness=Fitness.MAPE)


def gp(problem: Problem) -> Recipe:
    """A short evolved formula."""
    settings = _INPUTS | {"generations": 15, "parsimony": 0.003, "daily_lags": 3}
    return Recipe(Symbolic, settings, Space(_INPUT_SETS | FORMULA_GENES, _express), fitness=Fitness.MAPE)


def linear(problem: Problem) -> Recipe:
    """Least squares."""
    settings = _INPUTS | {"penalty": 0.0, "daily_lags": 3}
    return Recipe(Linear, settings, Space(_INPUT_SETS, _express), fitness=Fitness.MAPE, complexity=Complexity.LINEAR)
