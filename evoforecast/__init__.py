"""Evolutionary hyperparameter search for forecasting electricity load, price and wind."""

import importlib
from typing import TYPE_CHECKING, Any

from evoforecast._utils.old_names import keep_old_names

if TYPE_CHECKING:
    from evoforecast._utils.errors import InputError
    from evoforecast._utils.notes import Note
    from evoforecast.api.data import clean, read
    from evoforecast.api.estimator import AutoForecaster, load
    from evoforecast.api.evolving import evolve
    from evoforecast.api.results import Run, open_run
    from evoforecast.api.running import run
    from evoforecast.api.stored import compare, export, predict, update
    from evoforecast.fitted.review import Review
    from evoforecast.models.contract.forecaster import Forecaster
    from evoforecast.models.presets.registry import register_model
    from evoforecast.search.estimator import GeneticSearchCV

__all__ = [
    "AutoForecaster", "Forecaster", "GeneticSearchCV", "InputError", "Note", "Review", "Run", "clean", "compare",
    "evolve", "export", "load", "open_run", "predict", "read", "register_model", "run", "update",
]  # fmt: skip

_HOMES = {
    "AutoForecaster": "api.estimator",
    "Forecaster": "models.contract.forecaster",
    "GeneticSearchCV": "search.estimator",
    "InputError": "_utils.errors",
    "Note": "_utils.notes",
    "Review": "fitted.review",
    "Run": "api.results",
    "clean": "api.data",
    "compare": "api.stored",
    "evolve": "api.evolving",
    "export": "api.stored",
    "load": "api.estimator",
    "open_run": "api.results",
    "predict": "api.stored",
    "read": "api.data",
    "register_model": "models.presets.registry",
    "run": "api.running",
    "update": "api.stored",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` and worker processes start quickly.
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("evoforecast")
    if name == "search":
        return importlib.import_module("evoforecast.search")
    if name not in _HOMES:
        raise AttributeError(f"module 'evoforecast' has no attribute '{name}'")
    return getattr(importlib.import_module(f"evoforecast.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "search"]


keep_old_names()
