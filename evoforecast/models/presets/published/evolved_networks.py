"""Method A: evolved networks, and the rivals that its study compares them with."""

from dataclasses import replace

from evoforecast.models.arima import Arima
from evoforecast.models.forests import Forest
from evoforecast.models.linear import Linear
from evoforecast.models.neural import Lstm, Mlp
from evoforecast.models.presets.recipe import Complexity, Fitness, Problem, Recipe
from evoforecast.models.presets.statistical import KERNEL_GENES
from evoforecast.models.svr import Svr
from evoforecast.search import Bayesian, Choice, Genetic, Grid, Integer, Random, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.search.space import Candidate

SLOTS = 5
INPUTS = {"lags": 12, "scaling": "minmax"}
"""The last twelve values of every variable."""
NETWORK_SETTINGS = INPUTS | {"epochs": 140, "patience": 15, "min_delta": 1e-10}
_WALKS = {"walk": Choice(["expanding", "sliding"])}


def _express_layers(genes: Candidate) -> Candidate:
    used = range(1, genes["layers"] + 1)
    return {"units": [genes[f"units_{n}"] for n in used], "dropout": [genes[f"dropout_{n}"] / 100 for n in used]}


def published_genome() -> Space:
    """3 bits for 1-5 layers, then five slots of 6 bits (1-64 units) and 4 bits (0-15% dropout)."""
    genes: dict[str, Dimension] = {"layers": Integer(1, SLOTS)}
    for slot in range(1, SLOTS + 1):
        genes |= {f"units_{slot}": Integer(1, 64), f"dropout_{slot}": Integer(0, 15)}
    return Space(genes, _express_layers)


def mlp(problem: Problem) -> Recipe:
    """The study's fixed perceptron."""
    fixed = {"units": [30, 25, 25], "dropout": [0.05, 0.0, 0.05], "epochs": 100}
    return Recipe(Mlp, NETWORK_SETTINGS | fixed, published_genome(), fitness=Fitness.MSE)


def lstm(problem: Problem) -> Recipe:
    """The study's fixed LSTM."""
    return replace(mlp(problem), forecaster=Lstm)


def ga_mlp(problem: Problem) -> Recipe:
    """The plain GA over the 53-bit genome."""
    searcher = Genetic(population=80, generations=40, elite=1, crossover=0.75, mutation=0.01, screening=1)
    return Recipe(Mlp, NETWORK_SETTINGS, published_genome(), searcher, final={"epochs": 500}, fitness=Fitness.MSE)


def ga_lstm(problem: Problem) -> Recipe:
    """The same search, for an LSTM."""
    return replace(ga_mlp(problem), forecaster=Lstm)


def linear(problem: Problem) -> Recipe:
    """Least squares."""
    return Recipe(Linear, INPUTS | {"penalty": 0.0}, fitness=Fitness.MSE, complexity=Complexity.LINEAR)


def tree(problem: Problem) -> Recipe:
    """One tree of depth five."""
    return Recipe(Forest, INPUTS | {"n_estimators": 1, "bootstrap": False, "max_depth": 5}, fitness=Fitness.MSE)


def svr_random(problem: Problem) -> Recipe:
    """Direct and recursive SVR, by random search."""
    genes = KERNEL_GENES | {"lags": Choice([1, 2, 3, 6, 12, 24, 48, 88]), "strategy": Choice(["direct", "recursive"])}
    return Recipe(Svr, {"scaling": "minmax"}, Space(genes), Random(trials=40), fitness=Fitness.MSE)


def svr_bayes(problem: Problem) -> Recipe:
    """The same space, by Bayesian search."""
    return replace(svr_random(problem), searcher=Bayesian(trials=40))


def arima_auto(problem: Problem) -> Recipe:
    """Plain ARIMA, walked forward in either way."""
    settings = {"use_covariates": False, "harmonics": 0, "max_order": 5, "window": 200}
    return Recipe(Arima, settings, Space(_WALKS), Grid(), fitness=Fitness.MSE)


def arima_grid(problem: Problem) -> Recipe:
    """The study's grid of orders."""
    genes = {"p": Choice([0, 1, 2, 4, 8, 16, 23]), "d": Choice([0, 1]), "q": Choice([0, 1, 2, 24, 25])}
    return replace(arima_auto(problem), space=Space(genes | _WALKS))
