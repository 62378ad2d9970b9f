"""The models and committees that a run compares."""

from dataclasses import dataclass, field, replace
from typing import Any

from evoforecast.committees import KINDS, Committee
from evoforecast.errors import InputError, unknown
from evoforecast.experiment.config import Experiment, ModelTable
from evoforecast.models.catalogue import BASELINES, model_kinds, recipe_of
from evoforecast.models.recipe import Recipe, Situation
from evoforecast.search import Bayesian, Choice, Float, Genetic, Grid, Integer, Random, Space
from evoforecast.search.space import Dimension

SEARCHERS: dict[str, Any] = {"genetic": Genetic, "bayesian": Bayesian, "random": Random, "grid": Grid, "none": None}
DEFAULT_SEATS = 4


@dataclass(frozen=True)
class Entry:
    """A named model. `pinned` settings are the user's, and outrank the search. A `pool` is drawn, not searched."""

    kind: str
    recipe: Recipe
    pinned: dict[str, Any] = field(default_factory=dict)
    pool: int | None = None


@dataclass(frozen=True)
class Field:
    """`broken` has the reason for each model that could not even be set up."""

    entries: dict[str, Entry]
    committees: dict[str, Committee]
    broken: dict[str, str]


def default_models(situation: Situation) -> list[str]:
    series, horizon = situation.training, situation.task.horizon
    if horizon > 1000 or horizon > len(series) / 3:
        # Too few whole windows to learn from lags.
        return ["stream-forest", "arima-auto", "greedy"]
    if len(series) < 60:
        return ["ridge", "arima-auto", "greedy"]
    if series.day > 1:
        far = ["stream-forest"] if horizon > 3 * series.day else []
        return ["ridge", "xgboost", "ga-mlp", "ga-lstm", *far, "vote", "greedy"]
    return ["ridge", "arima-auto", "svr-random", "ga-mlp", "ga-lstm", "vote", "greedy"]


def _dimension(name: str, value: Any) -> Dimension:
    if isinstance(value, Dimension):
        return value
    if isinstance(value, list | tuple):
        return Choice(value)
    keys = set(value) if isinstance(value, dict) else set()
    if not {"low", "high"} <= keys <= {"low", "high", "log", "steps"} or not all(
        isinstance(v, int | float) for v in value.values()
    ):
        raise InputError(
            f"The space of '{name}' must be a list, or numbers as {{low, high}} with optional log and steps."
        )
    whole = len(keys) == 2 and all(isinstance(bound, int) for bound in value.values())
    return Integer(**value) if whole else Float(**value)


def _searcher(recipe: Recipe, table: ModelTable) -> Any:
    options, searcher = dict(table.search), recipe.searcher
    if isinstance(searcher, Genetic) and table.space is not None:
        searcher = searcher.model_copy(update={"start": ()})
    if searcher is None and not options and not table.space:
        return None
    kind: Any = type(searcher) if searcher else Genetic
    if (method := options.pop("method", None)) is not None:
        if str(method) not in SEARCHERS:
            raise unknown("search method", str(method), SEARCHERS)
        kind = SEARCHERS[method]
    if kind is None or (not options and isinstance(searcher, kind)):
        return searcher if kind else None
    inherited = dict(searcher) if isinstance(searcher, kind) else {}
    if "elite" in inherited and isinstance(population := options.get("population"), int):
        inherited["elite"] = min(inherited["elite"], max(population // 3, 1))
    return kind.parse(inherited | options)


def _entry(name: str, table: ModelTable, situation: Situation) -> Entry:
    kind = table.kind or name
    recipe = recipe_of(kind, table.preset, situation)
    space = recipe.space
    if table.space is not None:
        space = Space({key: _dimension(key, value) for key, value in table.space.items()})
    elif space:
        space = replace(
            space, dimensions={key: own for key, own in space.dimensions.items() if key not in table.settings}
        )
    chosen = {key: value for key in ("fitness", "finalists", "final") if (value := getattr(table, key)) is not None}
    recipe = replace(recipe, space=space, searcher=_searcher(recipe, table), **chosen)
    if space is None and (recipe.searcher or table.pool):
        raise InputError("It has nothing to search or draw from. Give it a space.")
    # Building the model once reports a misspelt setting before any training.
    sample = space.at([0] * len(space.dimensions)) if space and table.space else {}
    recipe.forecaster(recipe.settings | sample | table.settings | recipe.final, situation.task)
    return Entry(kind, recipe, table.settings, table.pool)


def build_field(experiment: Experiment, situation: Situation) -> Field:
    """The baselines always take part, and so does every member that a committee names."""
    names = list(experiment.models or (*experiment.model, *experiment.committee))
    committees = {
        name: experiment.committee.get(name)
        or Committee.parse({"kind": name, "best": None if name == "greedy" else DEFAULT_SEATS})
        for name in names or default_models(situation)
        if name in experiment.committee or (name in KINDS and name not in experiment.model)
    }
    names = [name for name in names if name not in committees]
    names += [member for committee in committees.values() for member in committee.members or ()]
    names = names or [name for name in default_models(situation) if name not in KINDS]
    entries, broken = {}, {}
    for name in dict.fromkeys([*BASELINES, *names]):
        if name not in experiment.model and name not in model_kinds():
            raise unknown("model", name, [*experiment.model, *model_kinds(), *(kind for kind in KINDS if kind != name)])
        try:
            entries[name] = _entry(name, experiment.model.get(name, ModelTable()), situation)
        except InputError as error:
            raise InputError(f"Model '{name}': {error}") from None
        except Exception as error:  # A broken library costs only the models that need it.
            broken[name] = f"{type(error).__name__}: {error}"
    return Field(entries, committees, broken)
