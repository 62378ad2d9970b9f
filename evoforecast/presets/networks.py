"""The default recipes of fixed and evolved networks."""

from dataclasses import replace

from evoforecast.models.neural import Lstm, Mlp
from evoforecast.presets.input_genes import as_genes, default_inputs, express_inputs, input_genes
from evoforecast.presets.recipe import Problem, Recipe
from evoforecast.search import Choice, Flag, Float, Genetic, Space
from evoforecast.search.space import Candidate
from evoforecast.settings import Parameters


def _express_wide(genes: Candidate) -> Candidate:
    candidate = express_inputs(genes)
    width, depth = candidate.pop("width"), candidate.pop("depth")
    return candidate | {"units": [width] * depth}


def _wide_genome(problem: Problem, recurrent: bool) -> Space:
    genes = input_genes(problem) | {
        "base": Choice(["none", "ridge"]),
        "skip": Flag(),
        "loss": Choice(["mse", "huber", "mae", "mae"]),
        "activation": Choice(["relu", "tanh"]),
        "width": Choice([8, 16, 24, 32] if recurrent else [12, 24, 48, 96]),
        "depth": Choice([1, 2] if recurrent else [1, 2, 2, 3]),
        "dropout": Choice([0.0, 0.05, 0.15, 0.3]),
        "learning_rate": Float(3e-4, 1.2e-2, log=True, steps=8),
        "weight_decay": Float(0.04, 5.0, log=True, steps=8),
    }
    if recurrent:
        day = min(problem.training.day, 48)
        genes["lags"] = Choice([3, 6, 12, 24] if day == 1 else [day // 2, day, 2 * day, 3 * day])
    else:
        genes["strategy"] = Choice(["direct", "stepwise"])
    return Space(genes, _express_wide)


def _default_settings(problem: Problem, recurrent: bool) -> Parameters:
    strategy = "direct" if recurrent or problem.training.day == 1 else "stepwise"
    return default_inputs(problem, strategy) | {
        "base": "ridge" if strategy == "direct" else "none",
        "units": [24] if recurrent else [48, 48],
        "activation": "tanh" if recurrent else "relu",
        "dropout": 0.05,
        "optimizer": "adam",
        "schedule": "cosine",
        "loss": "mae",
        "learning_rate": 0.0025,
        "weight_decay": 0.5,
        "epochs": problem.by_effort(18, 27, 45),
        "batch_size": 64,
    }


def _fixed(problem: Problem, recurrent: bool) -> Recipe:
    settings = _default_settings(problem, recurrent)
    return Recipe(Lstm if recurrent else Mlp, settings, _wide_genome(problem, recurrent), final={"repeats": 2})


def _evolved(problem: Problem, recurrent: bool) -> Recipe:
    recipe = _fixed(problem, recurrent)
    start = recipe.settings | {"width": recipe.settings["units"][0], "depth": len(recipe.settings["units"])}
    searcher = Genetic(
        population=problem.by_effort(10, 16, 24),
        elite=problem.by_effort(4, 6, 8),
        generations=problem.by_effort(4, 8, 14) if recurrent else problem.by_effort(6, 16, 24),
        racing=(1 / 9,),
        promote=0.07,
        heats=("base",),  # On a ridge base, a network looks good before it has learned anything.
        # Mutation can be bold, since screening discards the children that it spoils.
        mutation=0.2,
        screening=40,
        start=(as_genes(start, problem), as_genes(start | {"base": "none", "skip": True}, problem)),
    )
    final = {"repeats": problem.by_effort(2, 3, 4)}
    return replace(
        recipe,
        searcher=searcher,
        finalists=problem.by_effort(2, 3, 4) if recurrent else problem.by_effort(2, 6, 8),
        final=final,
    )


def mlp(problem: Problem) -> Recipe:
    """A fixed multilayer perceptron."""
    return _fixed(problem, recurrent=False)


def lstm(problem: Problem) -> Recipe:
    """A fixed LSTM."""
    return _fixed(problem, recurrent=True)


def ga_mlp(problem: Problem) -> Recipe:
    """A perceptron whose inputs, layers and training are evolved."""
    return _evolved(problem, recurrent=False)


def ga_lstm(problem: Problem) -> Recipe:
    """An LSTM whose inputs, layers and training are evolved."""
    return _evolved(problem, recurrent=True)
