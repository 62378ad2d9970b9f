"""Models by name. A model's module is imported only when it is used."""

import importlib
import re
from collections.abc import Mapping
from typing import Any

from evoforecast.errors import InputError, unknown
from evoforecast.models.forecaster import Forecaster
from evoforecast.models.recipe import Recipe, Situation
from evoforecast.search import Genetic, Space
from evoforecast.search.space import Dimension
from evoforecast.search.study import Searcher

BASELINES = ("naive", "seasonal-naive")
MODEL_NAME = r"[^\W_][\w.+ -]{0,59}"

# Name: its forecaster, and the module whose functions NAME and NAME_published are its recipes.
_BUILT_IN = {
    "naive": ("baselines.Repeat", "baselines"),
    "seasonal-naive": ("baselines.Repeat", "baselines"),
    "linear": ("linear.Linear", "linear"),
    "ridge": ("linear.Ridge", "linear"),
    "tree": ("forests.Forest", "forests"),
    "forest": ("forests.Forest", "forests"),
    "xgboost": ("boosting.Boosting", "boosting"),
    "mlp": ("neural.Mlp", "genomes"),
    "lstm": ("neural.Lstm", "genomes"),
    "ga-mlp": ("neural.Mlp", "genomes"),
    "ga-lstm": ("neural.Lstm", "genomes"),
    "svr-random": ("svr.Svr", "svr"),
    "svr-bayes": ("svr.Svr", "svr"),
    "arima-auto": ("arima.Arima", "arima"),
    "arima-grid": ("arima.Arima", "arima"),
    "stream-forest": ("stream_forest.CalendarForest", "stream_forest"),
    "gp": ("symbolic.Symbolic", "symbolic"),
}
_registered: dict[str, Recipe] = {}


def register_model(
    name: str,
    forecaster: type[Forecaster],
    *,
    settings: Mapping[str, Any] | None = None,
    space: Space | Mapping[str, Dimension] | None = None,
    searcher: Searcher | None = None,
) -> None:
    """Make `name` usable like a built-in model. A `space` is tuned by `searcher`, by default a small GA."""
    if name in _BUILT_IN or not re.fullmatch(MODEL_NAME, name):
        raise InputError(f"A model cannot be named '{name}'. Use letters, digits and dashes, and no built-in name.")
    space = Space(space) if isinstance(space, Mapping) else space
    searcher = searcher or (Genetic(population=12, generations=5) if space else None)
    _registered[name] = Recipe(forecaster, dict(settings or {}), space, searcher)


def model_kinds() -> list[str]:
    return [*_BUILT_IN, *_registered]


def _module(name: str) -> Any:
    return importlib.import_module(f"evoforecast.models.{name}")


def forecaster_of(kind: str) -> type[Forecaster]:
    if kind in _registered:
        return _registered[kind].forecaster
    if kind not in _BUILT_IN:
        raise InputError(f"The model '{kind}' is not built in. Name the file that registers it with --plugin.")
    module, _, name = _BUILT_IN[kind][0].partition(".")
    return getattr(_module(module), name)


def recipe_of(kind: str, preset: str | None, situation: Situation) -> Recipe:
    if kind not in model_kinds():
        raise unknown("model", kind, model_kinds())
    if kind in _registered and preset is None:
        return _registered[kind]
    module = _module("components" if preset == "component" or kind in _registered else _BUILT_IN[kind][1])
    function = getattr(module, kind.replace("-", "_") + (f"_{preset}" if preset else ""), None)
    if function is None:
        raise InputError(f"The model '{kind}' has no preset '{preset}'. Leave the preset out.")
    return function(situation)
