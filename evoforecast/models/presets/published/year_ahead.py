"""Method E: a streaming forest on the calendar."""

from dataclasses import replace

from evoforecast.models.presets import trees
from evoforecast.models.presets.recipe import Problem, Recipe


def stream_forest(problem: Problem) -> Recipe:
    """The study's forty trees, without a search."""
    recipe = trees.stream_forest(problem)
    return replace(
        recipe, settings=recipe.settings | {"trees": 40, "min_split": 10, "amend_level": False}, searcher=None
    )
