"""The default recipes of fixed and evolved networks."""

from dataclasses import replace
from typing import NamedTuple

from evoforecast.models.neural import Lstm, Mlp
from evoforecast.presets.input_genes import (
    SPARSE_CHANGES,
    UNCENTRED,
    WITHOUT_PERSISTENCE,
    as_genes,
    default_inputs,
    input_space,
)
from evoforecast.presets.recipe import Metric, Problem, Recipe
from evoforecast.search import Choice, Flag, Float, Genetic, Racing, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.search.space import Candidate
from evoforecast.settings import Parameters

PANEL_ROW_FACTOR = 3
PANEL_FINAL_FACTOR = 4
"""A panel's finalists learn from so many times the rows of its trials."""
LONG_YEARS = 1.4


class _Sizes(NamedTuple):
    """A panel has many more rows, and so gets fewer and smaller networks.

    The `direct_` choices hold at every effort, and the others at standard effort.
    """

    finalists: int
    spare_finalists: int
    further_epochs: list[int]
    direct_widths: list[int]
    direct_epochs: list[int]


_ONE_SERIES = _Sizes(6, 6, further_epochs=[45], direct_widths=[48, 96, 128, 192], direct_epochs=[30, 60, 100])
_PANEL = _Sizes(5, 3, further_epochs=[], direct_widths=[48, 96, 128], direct_epochs=[15, 30])


def _sizes(problem: Problem) -> _Sizes:
    return _PANEL if problem.is_panel else _ONE_SERIES


def _losses(problem: Problem, recurrent: bool) -> list[str]:
    """The first is the starting point's. The pinball loss costs the median nothing, and brings quantiles."""
    if problem.metric == Metric.MSE:
        return ["mse", "huber"]
    if problem.metric == Metric.PINBALL:
        return ["pinball"]
    return ["mae", "huber"] if recurrent else ["pinball", "pinball", "pinball", "huber"]


def _trial_rows(problem: Problem) -> int:
    """Trials with a row per step learn from a sample of a long history, and finalists from more of it."""
    rows = problem.by_effort(20_000, 30_000, 60_000)
    return PANEL_ROW_FACTOR * rows if problem.is_panel else rows


def _epochs(problem: Problem, epochs: int) -> int:
    """A large panel spends the same work on more rows, and fewer passes over them."""
    series = problem.training
    if not problem.is_panel or series.day == 1:
        return epochs
    factor = PANEL_ROW_FACTOR * min(len(series) * series.count / _trial_rows(problem), 1)
    return round(epochs / max(factor, 1))


def _spare_finalists(problem: Problem) -> int:
    return problem.by_effort(0, _sizes(problem).spare_finalists, 10)


def _genome(problem: Problem, recurrent: bool) -> Space:
    day = min(problem.training.day, 48)
    genes: dict[str, Dimension] = {
        "skip": Flag(),
        "loss": Choice(_losses(problem, recurrent)),
        "dropout": Choice([0.0, 0.02, 0.05, 0.15]),
        "learning_rate": Float(1.5e-3, 2e-2, log=True, steps=8),
        "weight_decay": Float(0.06, 5.0, log=True, steps=8),
    }
    if recurrent:
        genes |= {
            "width": Choice(problem.by_effort([8, 16], [8, 16, 24, 32], [8, 16, 32, 48])),
            "depth": Choice([1, 1, 1, 2]),
            "lags": Choice([3, 6, 12, 24] if day == 1 else [day // 2, day, 2 * day]),
        }
    else:
        epochs = [12, 20, 30, *problem.by_effort([], _sizes(problem).further_epochs, [45, 70, 100])]
        widths = problem.by_effort([32, 48, 64, 96], [32, 64, 96, 128, 192], [32, 64, 96, 128, 192, 256, 384])
        genes |= {
            "width": Choice(widths),
            "depth": Choice([1, 2, 2, 3]),
            "epochs": Choice([_epochs(problem, count) for count in epochs]),
        }
    if not (recurrent or day == 1):
        genes["changes"] = Flag()
        genes |= {"bends": Flag(), "surroundings": Flag()} if problem.training.known else {}
    elif not problem.is_far_ahead:
        genes["base"] = Choice(["none", "ridge"])
    if not recurrent and day == 1 and not problem.is_far_ahead:
        genes |= {"strategy": Choice(["direct", "stepwise"]), "activation": Choice(["relu", "tanh"])}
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


def _fixed(problem: Problem, recurrent: bool) -> Recipe:
    settings = _default_settings(problem, recurrent)
    return Recipe(Lstm if recurrent else Mlp, settings, _genome(problem, recurrent), final={"repeats": 2})


def _starting_points(problem: Problem, settings: Parameters, recurrent: bool) -> tuple[Candidate, ...]:
    """The first is the one that the report measures the search's gain from."""
    start = settings | {
        "width": 24 if recurrent else 96,
        "depth": 1 if recurrent else 2,
        "loss": _losses(problem, recurrent)[0],
    }
    if problem.training.day == 1:
        sparse = start | SPARSE_CHANGES | {"base": "none", "weight_decay": 2.0, "width": 32}
        if problem.is_panel:
            sparse["transform"] = "asinh"  # A panel is centred, so it has no logarithm.
        return as_genes(start, problem), as_genes(sparse, problem, covariates=False)
    start |= {"rescale": True, "level": True}
    if recurrent:
        return (as_genes(start, problem),)
    start |= {"changes": True, "dropout": 0.02, "learning_rate": 0.004, "weight_decay": 1.0}
    start["epochs"] = _epochs(problem, 20)
    start |= {"bends": True, "surroundings": True} if problem.training.known else {}
    large = start | {"width": 192, "epochs": _epochs(problem, 30), "weight_decay": 0.3, "learning_rate": 0.003}
    if problem.is_panel:
        start["weight_decay"] = 0.2
        large |= {"weight_decay": 0.1, "daily_lags": 14, "skip": True}
    by_weather = [start | UNCENTRED, start | WITHOUT_PERSISTENCE] if problem.training.known else []
    return tuple(as_genes(point, problem) for point in (start, large, *by_weather))


def _search(problem: Problem, starts: tuple[Candidate, ...], recurrent: bool) -> Genetic:
    """A short history stays near the starting points. A long one can tell more candidates apart, and looks wider."""
    series = problem.training
    if recurrent:
        return Genetic(trials=problem.by_effort(20, 60, 200), population=10, elite=6, start=starts)
    is_long = not problem.is_panel and series.day > 1 and len(series) >= LONG_YEARS * series.year
    population, elite = problem.by_effort((10, 6), (28, 22), (48, 40)) if is_long else (10, 6)
    return Genetic(trials=problem.by_effort(24, 60, 400), population=population, elite=elite, start=starts)


def _evolved(problem: Problem, recurrent: bool) -> Recipe:
    recipe = _fixed(problem, recurrent)
    settings, final = recipe.settings, {"repeats": 1}
    if settings["strategy"] == "stepwise":
        rows = _trial_rows(problem)
        final["max_rows"] = rows * (PANEL_FINAL_FACTOR if problem.is_panel else 1 if problem.is_far_ahead else 2)
        settings = settings | {"batch_size": 128, "max_rows": rows}
    elif problem.is_panel:
        final["max_rows"] = PANEL_FINAL_FACTOR * settings["max_rows"]
    return replace(
        recipe,
        settings=settings,
        searcher=_search(problem, _starting_points(problem, settings, recurrent), recurrent),
        # On a ridge base, a network looks good before it has learned anything.
        racing=Racing(rungs=(1 / 3,), promote=0.15, heats=("base",)),
        finalists=problem.by_effort(2, 4, 6) if recurrent else problem.by_effort(4, _sizes(problem).finalists, 12),
        final=final,
        blends=True,
        spare_finalists=_spare_finalists(problem) // (2 if recurrent else 1),
        complements_others=True,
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


def ga_direct(problem: Problem) -> Recipe:
    """An evolved perceptron with one output for each step.

    Its few rows make it cheap, and it sees whole days at once, so its errors are unlike those of `ga_mlp`.
    """
    day, loss = min(problem.training.day, 48), problem.metric.value
    settings = _default_settings(problem, recurrent=False) | default_inputs(problem, "direct")
    settings |= {"base": "none", "loss": loss, "batch_size": 32, "rescale": True, "level": True}
    genes: dict[str, Dimension] = {
        "skip": Flag(),
        "dropout": Choice([0.0, 0.02, 0.05, 0.15]),
        "learning_rate": Float(7e-4, 1e-2, log=True, steps=8),
        "weight_decay": Float(0.06, 5.0, log=True, steps=8),
        "width": Choice(_sizes(problem).direct_widths),
        "depth": Choice([1, 2, 2, 3]),
        "epochs": Choice(_sizes(problem).direct_epochs),
        "lags": Choice([3, 6, 12, 24] if day == 1 else [day // 2, day, 2 * day]),
    }
    start = settings | {
        "width": 96,
        "depth": 2,
        "dropout": 0.02,
        "learning_rate": 0.004,
        "weight_decay": 1.0,
        "epochs": 60,
    }
    starts = tuple(
        as_genes(start | changes, problem) for changes in ({"daily_lags": 7}, {"skip": True, "learning_rate": 0.002})
    )
    final = {"repeats": problem.by_effort(2, 3, 3)}
    if problem.is_panel:
        final = {"repeats": 1, "max_rows": PANEL_FINAL_FACTOR * settings["max_rows"]}
    return Recipe(
        Mlp,
        settings,
        input_space(problem, genes),
        Genetic(trials=problem.by_effort(16, 60, 300), population=10, elite=6, start=starts),
        finalists=problem.by_effort(4, 6, 10),
        final=final,
        racing=Racing(rungs=(1 / 3,), promote=0.15),
        blends=True,
        spare_finalists=_spare_finalists(problem),
        complements_others=True,
    )


def ga_lstm(problem: Problem) -> Recipe:
    """An LSTM whose inputs, layers and training are evolved."""
    return _evolved(problem, recurrent=True)
