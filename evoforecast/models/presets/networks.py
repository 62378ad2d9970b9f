"""The default recipes of fixed and evolved networks."""

from dataclasses import replace

from evoforecast._utils.settings import Parameters
from evoforecast.models.neural import Lstm, Mlp
from evoforecast.models.presets.input_genes import (
    PANEL_ROW_FACTOR,
    default_genes,
    default_inputs,
    input_space,
    lag_genes,
    row_genes,
)
from evoforecast.models.presets.recipe import Metric, Problem, Recipe
from evoforecast.search import Choice, Flag, Racing, Space
from evoforecast.search.dimensions import Dimension


def _losses(problem: Problem, learns_quantiles: bool) -> list[str]:
    """The first is the default. The pinball loss costs the median nothing, and brings quantiles."""
    if problem.metric == Metric.MSE:
        return ["mse", "huber"]
    if problem.metric == Metric.PINBALL:
        return ["pinball"]
    return ["pinball", "pinball", "pinball", "huber"] if learns_quantiles else ["mae", "huber"]


def _training_genes(problem: Problem, learns_quantiles: bool) -> dict[str, Dimension]:
    return {
        "skip": Flag(),
        "loss": Choice(_losses(problem, learns_quantiles)),
        "dropout": Choice([0.0, 0.02, 0.05, 0.15]),
        "learning_rate": Choice([0.001, 0.0015, 0.0025, 0.004, 0.006, 0.01, 0.015]),
        "weight_decay": Choice([0.05, 0.1, 0.3, 0.5, 1.0, 2.0, 5.0]),
    }


def _mlp_space(problem: Problem) -> Space:
    genes = _training_genes(problem, learns_quantiles=True) | row_genes(problem)
    genes |= {
        "width": Choice([32, 64, 96, 128, 192, *problem.by_effort([], [], [256, 384])]),
        "depth": Choice([1, 2, 2, 3]),
        "epochs": Choice([12, 20, 30, 45, *problem.by_effort([], [], [70, 100])]),
    }
    if problem.training.day == 1 and not problem.is_far_ahead:
        genes["base"] = Choice(["none", "ridge", "smoothing"])
        genes |= {"strategy": Choice(["direct", "stepwise"]), "activation": Choice(["relu", "tanh"])}
    return input_space(problem, genes)


def _lstm_space(problem: Problem) -> Space:
    genes = _training_genes(problem, learns_quantiles=False) | lag_genes(problem)
    genes |= {"width": Choice([8, 16, 24, 32, *problem.by_effort([], [], [48])]), "depth": Choice([1, 1, 1, 2])}
    if not problem.is_far_ahead:
        genes["base"] = Choice(["none", "ridge", *(["smoothing"] if problem.training.day == 1 else [])])
    return input_space(problem, genes)


def _default_settings(problem: Problem, recurrent: bool) -> Parameters:
    inputs = default_inputs(problem, "direct" if recurrent or problem.training.day == 1 else "stepwise")
    return inputs | {
        "base": "ridge" if inputs["strategy"] == "direct" else "none",
        "units": [24] if recurrent else [48, 48],
        "activation": "tanh" if recurrent else "relu",
        "dropout": 0.05,
        "optimizer": "adam",
        "schedule": "cosine",
        "loss": problem.metric.value,
        "learning_rate": 0.0025,
        "weight_decay": 0.5,
        "epochs": problem.by_effort(18, 27, 45),
        "batch_size": 64,
    }


def mlp(problem: Problem) -> Recipe:
    """A fixed multilayer perceptron."""
    return Recipe(Mlp, _default_settings(problem, recurrent=False), _mlp_space(problem), final={"repeats": 2})


def lstm(problem: Problem) -> Recipe:
    """A fixed LSTM."""
    return Recipe(Lstm, _default_settings(problem, recurrent=True), _lstm_space(problem), final={"repeats": 2})


def _evolved(recipe: Recipe, problem: Problem, genes: Parameters, children: tuple[int, int, int]) -> Recipe:
    if problem.training.day > 1:
        genes = {"rescale": True, "level": True} | genes
    return replace(
        recipe,
        default_genes=default_genes(problem) | genes,
        children=children,
        # On a ridge base, a network looks good before it has learned anything.
        racing=Racing(rungs=(1 / 3,), promote=0.15, heats=("base",)),
        finalists=4,
        blends=True,
    )


def ga_mlp(problem: Problem) -> Recipe:
    """A perceptron whose inputs, layers and training are evolved."""
    genes = {"width": 96, "depth": 2, "loss": _losses(problem, learns_quantiles=True)[0]}
    recipe = replace(mlp(problem), final={})
    if problem.training.day > 1:
        genes |= {"changes": True, "bends": True, "surroundings": True}
        genes |= {"dropout": 0.02, "learning_rate": 0.004, "weight_decay": 1.0, "epochs": 20}
    if recipe.settings["strategy"] == "stepwise":
        recipe = replace(recipe, settings=recipe.settings | {"batch_size": 128})
    return _evolved(recipe, problem, genes, children=(0, 2, 20))


def ga_direct(problem: Problem) -> Recipe:
    """An evolved perceptron with one output for each step.

    Its few rows make it cheap, and it sees whole days at once, so its errors are unlike those of `ga_mlp`.
    """
    settings = _default_settings(problem, recurrent=False) | default_inputs(problem, "direct")
    settings |= {"base": "none", "batch_size": 32}
    if problem.is_panel and "max_rows" in settings:
        settings["max_rows"] *= PANEL_ROW_FACTOR // 2
    genes = _training_genes(problem, learns_quantiles=False) | lag_genes(problem)
    genes |= {
        "width": Choice([48, 96, 128, 192]),
        "depth": Choice([1, 2, 2, 3]),
        "epochs": Choice([15, 30] if problem.is_panel else [30, 60, 100]),
    }
    recipe = Recipe(Mlp, settings, input_space(problem, genes), final={"repeats": 1 if problem.is_panel else 2})
    defaults = {"width": 96, "depth": 2, "dropout": 0.02, "learning_rate": 0.004, "weight_decay": 1.0, "epochs": 60}
    return _evolved(recipe, problem, defaults, children=(0, 0, 16))


def ga_lstm(problem: Problem) -> Recipe:
    """An LSTM whose inputs, layers and training are evolved."""
    recipe = lstm(problem)
    recipe = replace(recipe, settings=recipe.settings | {"epochs": 27}, final={})
    return _evolved(recipe, problem, {"width": 24, "depth": 1}, children=(0, 2, 8))
