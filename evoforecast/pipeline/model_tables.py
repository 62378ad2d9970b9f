"""Applying a `[model.NAME]` table to a recipe."""

from dataclasses import replace
from typing import Any

from evoforecast.errors import InputError, unknown
from evoforecast.pipeline.config import ModelTable
from evoforecast.presets.recipe import Recipe
from evoforecast.search import Bayesian, Choice, Float, Genetic, Grid, Integer, Random, Space
from evoforecast.search.space import Dimension

SEARCHERS: dict[str, Any] = {"genetic": Genetic, "bayesian": Bayesian, "random": Random, "grid": Grid, "none": None}


def _dimension(name: str, value: object) -> Dimension:
    if isinstance(value, Dimension):
        return value
    if isinstance(value, list | tuple):
        return Choice(value)
    bounds = value if isinstance(value, dict) else {}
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
    if recipe.space is None:
        return None
    free = {name: dimension for name, dimension in recipe.space.dimensions.items() if name not in table.settings}
    return replace(recipe.space, dimensions=free)


def _searcher(recipe: Recipe, table: ModelTable) -> Any:
    options, searcher = dict(table.search), recipe.searcher
    if isinstance(searcher, Genetic) and table.space is not None:
        searcher = searcher.model_copy(update={"start": ()})  # Those were points of the recipe's own space.
    if searcher is None and not options and not table.space:
        return None
    kind: Any = type(searcher) if searcher else Genetic
    if (method := options.pop("method", None)) is not None:
        if str(method) not in SEARCHERS:
            raise unknown("search method", str(method), SEARCHERS)
        kind = SEARCHERS[method]
    if kind is None:
        return None
    if isinstance(searcher, kind) and not options:
        return searcher
    inherited = dict(searcher) if isinstance(searcher, kind) else {}
    if "elite" in inherited and isinstance(population := options.get("population"), int):
        inherited["elite"] = min(inherited["elite"], max(population // 3, 1))
    return kind.parse(inherited | options)


def customised(recipe: Recipe, table: ModelTable) -> Recipe:
    """The recipe with the table's changes."""
    given = {key: value for key in ("fitness", "finalists", "final") if (value := getattr(table, key)) is not None}
    recipe = replace(
        recipe, space=_space(recipe, table), searcher=_searcher(recipe, table), pinned=table.settings, **given
    )
    if recipe.space is None and (recipe.searcher or table.pool):
        raise InputError("It has nothing to search or draw from. Give it a space.")
    return recipe
