"""Telling a user's regressors from the names in `models`."""

from typing import Any, NamedTuple

from evoforecast.ensemble.committees import CommitteeKind
from evoforecast.models.presets.registry import BASELINES
from evoforecast.search import Space

_FORMS = 'Give a name, a scikit-learn regressor, ("name", regressor) or ("name", regressor, space).'


class UserRegressor(NamedTuple):
    """An unfitted regressor, and the values to search for its parameters, if any."""

    estimator: Any
    space: Any = None


def _is_estimator(item: Any) -> bool:
    return not isinstance(item, type) and all(hasattr(item, method) for method in ("fit", "predict", "get_params"))


def _default_name(estimator: Any, taken: list[str]) -> str:
    base = type(estimator.steps[-1][1] if hasattr(estimator, "steps") else estimator).__name__.lstrip("_")
    return next(name for name in (base, *(f"{base}-{n}" for n in range(2, len(taken) + 3))) if name not in taken)


def _parse(item: Any, taken: list[str]) -> tuple[str, UserRegressor]:
    from sklearn.base import is_classifier

    if _is_estimator(item):
        item = (_default_name(item, taken), item)
    if not (
        isinstance(item, list | tuple) and len(item) in (2, 3) and isinstance(item[0], str) and _is_estimator(item[1])
    ):
        raise ValueError(f"{item!r} is no model. {_FORMS}")
    name, regressor = item[0], UserRegressor(*item[1:])
    if hasattr(regressor.estimator, "__sklearn_tags__") and is_classifier(regressor.estimator):
        raise ValueError(f"'{name}' is a classifier. Give a regressor.")
    if name in (*taken, *BASELINES, *CommitteeKind):
        raise ValueError(f"The name '{name}' is taken. Give the regressor another.")
    if isinstance(regressor.space, Space) and regressor.space.express is dict:
        return name, regressor._replace(space=regressor.space.dimensions)
    if not isinstance(regressor.space, dict | None):
        raise ValueError(f"The space of '{name}' must be a dict of its parameters' lists, distributions or dimensions.")
    return name, regressor


def split_models(models: Any) -> tuple[list[str], dict[str, UserRegressor]]:
    """Return the name of every model in order, and the regressors among them by name."""
    items = list(models) if isinstance(models, list | tuple) else [models]
    taken = [item for item in items if isinstance(item, str)]
    names, regressors = [], dict[str, UserRegressor]()
    for item in items:
        if isinstance(item, str):
            names.append(item)
        else:
            name, regressor = _parse(item, [*taken, *regressors])
            regressors[name] = regressor
            names.append(name)
    return names, regressors
