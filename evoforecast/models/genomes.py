"""The recipes of fixed and evolved networks: the wide default genome and the published 53-bit one."""

from dataclasses import replace
from typing import Any

from evoforecast.models.input_genes import PUBLISHED_INPUTS, as_genes, default_inputs, express_inputs, input_genes
from evoforecast.models.neural import Lstm, Mlp
from evoforecast.models.recipe import Recipe, Situation
from evoforecast.search import Choice, Flag, Float, Genetic, Integer, Space
from evoforecast.search.space import Candidate, Dimension

SLOTS = 5
PUBLISHED_SETTINGS = PUBLISHED_INPUTS | {"epochs": 140, "patience": 15, "min_delta": 1e-10}


def _express_layers(genes: Candidate) -> Candidate:
    used = range(1, genes["layers"] + 1)
    return {"units": [genes[f"units_{n}"] for n in used], "dropout": [genes[f"dropout_{n}"] / 100 for n in used]}


def published_genome() -> Space:
    """3 bits for 1-5 layers, then five slots of 6 bits (1-64 units) and 4 bits (0-15% dropout)."""
    genes: dict[str, Dimension] = {"layers": Integer(1, SLOTS)}
    for slot in range(1, SLOTS + 1):
        genes |= {f"units_{slot}": Integer(1, 64), f"dropout_{slot}": Integer(0, 15)}
    return Space(genes, _express_layers)


def _express_wide(genes: Candidate) -> Candidate:
    candidate = express_inputs(genes)
    width, depth = candidate.pop("width"), candidate.pop("depth")
    return candidate | {"units": [width] * depth}


def _wide_genome(situation: Situation, recurrent: bool) -> Space:
    genes = input_genes(situation) | {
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
        day = min(situation.training.day, 48)
        genes["lags"] = Choice([3, 6, 12, 24] if day == 1 else [day // 2, day, 2 * day, 3 * day])
    else:
        genes["strategy"] = Choice(["direct", "stepwise"])
    return Space(genes, _express_wide)


def _default_settings(situation: Situation, recurrent: bool) -> dict[str, Any]:
    strategy = "direct" if recurrent or situation.training.day == 1 else "stepwise"
    return default_inputs(situation, strategy) | {
        "base": "ridge" if strategy == "direct" else "none",
        "units": [24] if recurrent else [48, 48],
        "activation": "tanh" if recurrent else "relu",
        "dropout": 0.05,
        "optimizer": "adam",
        "schedule": "cosine",
        "loss": "mae",
        "learning_rate": 0.0025,
        "weight_decay": 0.5,
        "epochs": situation.by_effort(18, 27, 45),
        "batch_size": 64,
    }


def _fixed(situation: Situation, recurrent: bool) -> Recipe:
    settings = _default_settings(situation, recurrent)
    return Recipe(Lstm if recurrent else Mlp, settings, _wide_genome(situation, recurrent), final={"repeats": 2})


def _evolved(situation: Situation, recurrent: bool) -> Recipe:
    recipe = _fixed(situation, recurrent)
    start = recipe.settings | {"width": recipe.settings["units"][0], "depth": len(recipe.settings["units"])}
    searcher = Genetic(
        population=situation.by_effort(10, 16, 24),
        elite=situation.by_effort(4, 6, 8),
        generations=situation.by_effort(4, 8, 14) if recurrent else situation.by_effort(6, 16, 24),
        racing=(1 / 9,),
        promote=0.07,
        heats=("base",),  # On a ridge base, a network looks good before it has learned anything.
        # Mutation can be bold, since screening discards the children that it spoils.
        mutation=0.2,
        screening=40,
        start=(as_genes(start, situation), as_genes(start | {"base": "none", "skip": True}, situation)),
    )
    final = {"repeats": situation.by_effort(2, 3, 4)}
    return replace(
        recipe,
        searcher=searcher,
        finalists=situation.by_effort(2, 3, 4) if recurrent else situation.by_effort(2, 6, 8),
        final=final,
    )


def mlp(situation: Situation) -> Recipe:
    return _fixed(situation, recurrent=False)


def lstm(situation: Situation) -> Recipe:
    return _fixed(situation, recurrent=True)


def ga_mlp(situation: Situation) -> Recipe:
    return _evolved(situation, recurrent=False)


def ga_lstm(situation: Situation) -> Recipe:
    return _evolved(situation, recurrent=True)


def mlp_published(situation: Situation) -> Recipe:
    fixed = {"units": [30, 25, 25], "dropout": [0.05, 0.0, 0.05], "epochs": 100}
    return Recipe(Mlp, PUBLISHED_SETTINGS | fixed, published_genome(), fitness="mse")


def lstm_published(situation: Situation) -> Recipe:
    return replace(mlp_published(situation), forecaster=Lstm)


def ga_mlp_published(situation: Situation) -> Recipe:
    searcher = Genetic(population=80, generations=40, elite=1, crossover=0.75, mutation=0.01)
    return Recipe(Mlp, PUBLISHED_SETTINGS, published_genome(), searcher, final={"epochs": 500}, fitness="mse")


def ga_lstm_published(situation: Situation) -> Recipe:
    return replace(ga_mlp_published(situation), forecaster=Lstm)
