"""The default recipes of the baselines, the regressions, ARIMA, SVR and evolved formulas."""

from dataclasses import replace

from evoforecast.models.arima import Arima
from evoforecast.models.baselines import Repeat
from evoforecast.models.linear import Linear, Ridge
from evoforecast.models.presets.input_genes import default_genes, default_inputs, input_space, lag_genes
from evoforecast.models.presets.recipe import Complexity, Problem, Recipe
from evoforecast.models.smoothers import LENGTH
from evoforecast.models.smoothing import Ets, SeasonalMedian, Theta
from evoforecast.models.svr import Svr
from evoforecast.models.symbolic import Symbolic
from evoforecast.models.symbolic.breeding import MUTATIONS
from evoforecast.search import Bayesian, Choice, Flag, Float, Grid, Integer, Random, Space

KERNEL_GENES = {
    "C": Float(0.03, 100, log=True),
    "epsilon": Float(0.003, 0.5, log=True),
    "gamma": Float(0.003, 3, log=True),
}
FORMULA_GENES = {"population": Integer(30, 70), "depth": Integer(7, 13), "mutation": Choice(MUTATIONS)}


def naive(problem: Problem) -> Recipe:
    """The last value."""
    return Recipe(Repeat, {"season": 1}, complexity=Complexity.BASELINE)


def seasonal_naive(problem: Problem) -> Recipe:
    """The last season."""
    return Recipe(Repeat, complexity=Complexity.BASELINE)


def linear(problem: Problem) -> Recipe:
    """Least squares on the default inputs."""
    return Recipe(Linear, default_inputs(problem) | {"penalty": 0.0}, complexity=Complexity.LINEAR)


def ridge(problem: Problem) -> Recipe:
    """The mean of ridge regressions whose inputs are evolved."""
    bases = {"base": Choice(["none", "smoothing"])} if problem.training.day == 1 else {}
    return Recipe(
        Ridge,
        default_inputs(problem),
        input_space(problem, {**bases, **({} if problem.is_far_ahead else lag_genes(problem))}),
        finalists=8,
        blends=True,
        complexity=Complexity.LINEAR,
        default_genes=default_genes(problem),
        children=(0, 0, 20),
    )


def ets(problem: Problem) -> Recipe:
    """Exponential smoothing."""
    space = Space({"length": Choice([48, 90, LENGTH])})
    return Recipe(Ets, {"length": LENGTH}, space, complexity=Complexity.LINEAR, blends=True)


def theta(problem: Problem) -> Recipe:
    """The Theta method."""
    return replace(ets(problem), forecaster=Theta)


def seasonal_median(problem: Problem) -> Recipe:
    """The median of the last few seasons."""
    genes = {
        "period": Choice(["season", "day"]),
        "count": Choice([3, 4, 7, 14]),
        "persistence": Choice([0.0, 0.5, 1.0]),
    }
    if problem.training.day == 1:
        del genes["period"]
    return Recipe(SeasonalMedian, {"count": 4}, Space(genes), complexity=Complexity.LINEAR, blends=True)


def arima_auto(problem: Problem) -> Recipe:
    """Orders by AIC, with and without the covariates."""
    space = Space({"use_covariates": Flag()}) if problem.training.covariates else None
    settings = {"max_rows": problem.by_effort(600, 1500, 3000)}
    return Recipe(Arima, settings, space, Grid() if space else None)


def arima_grid(problem: Problem) -> Recipe:
    """Orders on a grid."""
    genes = {
        "p": Choice(problem.by_effort([0, 1, 4], [0, 1, 2, 8], [0, 1, 2, 8, 16, 24])),
        "d": Choice([0, 1]),
        "q": Choice(problem.by_effort([0, 1], [0, 1, 2], [0, 1, 2, 24])),
    }
    recipe = arima_auto(problem)
    return replace(recipe, space=Space(genes | dict(recipe.space.dimensions if recipe.space else {})), searcher=Grid())


def svr_random(problem: Problem) -> Recipe:
    """The kernel and the lags, by random search."""
    genes = KERNEL_GENES | {"lags": Choice([1, 2, 3, 6, 12, 24, 48])}
    settings = default_inputs(problem) | {"support_rows": problem.by_effort(700, 1200, 2500)}
    return Recipe(Svr, settings, Space(genes), Random(trials=problem.by_effort(10, 24, 80)))


def svr(problem: Problem) -> Recipe:
    """Support vector regression whose inputs and kernel are evolved."""
    kernel = {
        "C": Choice([0.3, 1.0, 3.0, 10.0]),
        "epsilon": Choice([0.03, 0.1, 0.3]),
        "gamma": Choice([0.03, 0.1, 0.3, 1.0]),
    }
    settings = default_inputs(problem) | {"support_rows": 1200, "C": 1.0, "epsilon": 0.1, "gamma": 0.3}
    space = input_space(problem, dict(kernel))
    return Recipe(
        Svr, settings, space, finalists=2, blends=True, default_genes=default_genes(problem), children=(0, 0, 8)
    )


def svr_bayes(problem: Problem) -> Recipe:
    """The kernel and the lags, by Bayesian search."""
    searcher = Bayesian(trials=problem.by_effort(10, 24, 60), initial=problem.by_effort(6, 10, 16))
    return replace(svr_random(problem), searcher=searcher)


def gp(problem: Problem) -> Recipe:
    """One formula for all steps."""
    size = {"population": problem.by_effort(60, 150, 300), "generations": problem.by_effort(20, 40, 80)}
    inputs = default_inputs(problem, "stepwise") | {"calendar": False, "max_rows": 20_000}
    return Recipe(Symbolic, inputs | size, Space(FORMULA_GENES))
