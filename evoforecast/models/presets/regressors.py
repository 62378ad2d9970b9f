"""The recipe of a user's scikit-learn regressor."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from evoforecast._utils.errors import unknown
from evoforecast.models.features.settings import InputSettings
from evoforecast.models.presets.recipe import Problem, Recipe
from evoforecast.models.presets.trees import boosting_inputs
from evoforecast.models.regressor import PREFIX, Prototype, Regressor
from evoforecast.search import Choice, Genetic, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.search.estimator_space import as_dimension

LONGEST_LABEL = 60
_POSITIVE_LOSSES = ("poisson", "gamma", "tweedie", "squaredlogerror")
_POSITIVE_REGRESSORS = ("PoissonRegressor", "GammaRegressor", "TweedieRegressor", "TransformedTargetRegressor")


def _labelled(dimension: Dimension) -> dict[str, Any]:
    """The values of a choice that a journal could not hold, by label."""
    if not isinstance(dimension, Choice):
        return {}
    if all(isinstance(value, bool | int | float | str | None) for value in dimension.values):
        return {}
    texts = [str(value) if isinstance(value, tuple | list) else type(value).__name__ for value in dimension.values]
    return {f"{number}: {text[:LONGEST_LABEL]}": dimension.value(number) for number, text in enumerate(texts)}


def _space(estimator: Any, given: Mapping[str, Any], seed: int) -> tuple[Space, dict[str, dict[str, Any]]]:
    parameters = estimator.get_params()

    def setting(name: str) -> str:
        if name in parameters or name.partition("__")[0] in given.keys() & parameters.keys():
            return PREFIX + name
        if name not in InputSettings.model_fields:
            raise unknown("parameter", name, [*parameters, *InputSettings.model_fields])
        return name

    dimensions = {name: as_dimension(name, values, seed) for name, values in given.items()}
    choices = {name: labels for name in given if setting(name) != name and (labels := _labelled(dimensions[name]))}
    genes = {}
    for name, dimension in dimensions.items():
        conditions = {
            setting(other): [label for label, value in choices[other].items() if value in values]
            if other in choices
            else values
            for other, values in dimension.conditions.items()
        }
        genes[setting(name)] = replace(
            Choice(list(choices[name])) if name in choices else dimension, conditions=conditions
        )
    return Space(genes), choices


def needs_positive_target(estimator: Any) -> bool:
    """Tell whether the regressor, or a part of it, has a loss or a transform that takes no negative target."""
    parameters = estimator.get_params()
    has_such_loss = any(isinstance(value, str) and value.endswith(_POSITIVE_LOSSES) for value in parameters.values())
    return has_such_loss or any(
        type(part).__name__ in _POSITIVE_REGRESSORS for part in (estimator, *parameters.values())
    )


def regressor_recipe(estimator: Any, space: Mapping[str, Any] | None, problem: Problem) -> Recipe:
    """Return the recipe of a regressor on the tree models' inputs, searched if there is a `space`."""
    inputs = boosting_inputs(problem) | {"base": "none"}
    if needs_positive_target(estimator):
        inputs |= {"centre": "none", "transform": "none", "scaling": "max", "rescale": False, "level": False}
    if not space:
        return Recipe(Regressor, inputs | {"regressor": Prototype(estimator)})
    genes, choices = _space(estimator, space, problem.task.seed)
    searcher = Genetic(trials=problem.by_effort(8, 20, 60))
    return Recipe(Regressor, inputs | {"regressor": Prototype(estimator, choices)}, genes, searcher)
