"""Applying a `[model.NAME]` table to a recipe."""

from dataclasses import replace
from typing import Any

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.settings import Parameters
from evoforecast.models.contract.averaging import Averaged
from evoforecast.models.contract.tabular import Tabular
from evoforecast.models.presets.recipe import Recipe
from evoforecast.search import Bayesian, Choice, Float, Genetic, Grid, Integer, Racing, Random, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.selection.planning.config import ModelTable

DEFAULT_TRIALS = 24
"""Of a search that the user asks for where the effort has none."""
SEARCHERS: dict[str, Any] = {"genetic": Genetic, "bayesian": Bayesian, "random": Random, "grid": Grid, "none": None}


def _dimension(name: str, value: object) -> Dimension:
    if isinstance(value, Dimension):
        return value
    if isinstance(value, list | tuple):
        return Choice(value)
    bounds = dict(value) if isinstance(value, dict) else {}
    if isinstance(conditions := bounds.pop("when", None), dict):
        return _dimension(name, bounds.get("values", bounds)).when(**conditions)
    numeric = all(isinstance(item, int | float) for item in bounds.values())
    if not numeric or not {"low", "high"} <= set(bounds) <= {"low", "high", "log", "steps"}:
        raise InputError(
            f"The space of '{name}' must be a list, or numbers as {{low, high}} with optional log and steps."
        )
    whole = len(bounds) == 2 and all(isinstance(bound, int) for bound in bounds.values())
    return Integer(**bounds) if whole else Float(**bounds)


def _space(recipe: Recipe, table: ModelTable) -> Space | None:
    if table.space is not None:
        return Space({name: _dimension(name, value) for name, value in table.space.items()})
    return recipe.space and recipe.space.without(table.settings)


def _searcher(recipe: Recipe, table: ModelTable) -> Any:
    options, searcher = dict(table.search), recipe.searcher
    if isinstance(searcher, Genetic) and table.space is not None:
        searcher = searcher.model_copy(update={"start": ()})  # Those were points of the recipe's own space.
    if searcher is None and not options and not table.space:
        return None
    if searcher is None and recipe.starts:
        searcher = Genetic(trials=DEFAULT_TRIALS, start=() if table.space else recipe.starts)
    kind: Any = type(searcher) if searcher else Genetic
    if (method := options.pop("method", None)) is not None:
        if str(method) not in SEARCHERS:
            raise unknown("search method", str(method), SEARCHERS)
        kind = SEARCHERS[method]
    if kind is None:
        return None
    if isinstance(searcher, kind) and not options:
        return searcher
    inherited = searcher.model_dump(exclude_unset=True) if isinstance(searcher, kind) else {}
    if kind is Genetic:
        inherited = _resized(inherited, options)
    return kind.parse(inherited | options)


def _resized(inherited: Parameters, options: Parameters) -> Parameters:
    """A population or a number of generations that the user gives outranks the recipe's own sizes."""
    population, generations = options.get("population"), options.get("generations")
    if isinstance(population, int) and "elite" in inherited:
        inherited = inherited | {"elite": min(inherited["elite"], max(population // 3, 1))}
    if isinstance(population, int) and isinstance(generations, int) and "trials" in inherited:
        inherited = inherited | {"trials": population * generations}
    return inherited


def _racing(recipe: Recipe, table: ModelTable) -> Racing | None:
    """The genetic algorithm's own keys for racing change the recipe's."""
    keys = {"racing": "rungs", "promote": "promote", "heats": "heats"}
    changes = {name: table.search[key] for key, name in keys.items() if key in table.search}
    return table.racing or (recipe.racing and Racing.parse(dict(recipe.racing) | changes))


def _pinned(recipe: Recipe, table: ModelTable) -> Parameters:
    """A covariate that the user leaves out must not return inside a formula."""
    limits_covariates = "covariates" in table.settings and issubclass(recipe.forecaster, Tabular | Averaged)
    return ({"derived": []} if limits_covariates else {}) | table.settings


def customised(recipe: Recipe, table: ModelTable) -> Recipe:
    """The recipe with the table's changes."""
    given = {key: value for key in ("fitness", "finalists", "final") if (value := getattr(table, key)) is not None}
    given.setdefault("final", {key: value for key, value in recipe.final.items() if key not in table.settings})
    # A front of small and large models is there to choose from, and not to be averaged.
    given |= {"blends": recipe.blends and not table.pool and "size" not in (table.objectives or ())}
    given |= {"racing": _racing(recipe, table), "trades_size": "size" in (table.objectives or ())}
    is_users_search = table.space is not None or table.pool or table.finalists or table.objectives
    if is_users_search or table.search not in ({}, {"method": "none"}):
        given["starts"] = ()
    recipe = replace(
        recipe, space=_space(recipe, table), searcher=_searcher(recipe, table), pinned=_pinned(recipe, table), **given
    )
    if recipe.space is None and (recipe.searcher or table.pool):
        raise InputError("It has nothing to search or draw from. Give it a space.")
    return recipe
