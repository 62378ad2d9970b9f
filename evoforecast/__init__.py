"""Evolutionary hyperparameter search for forecasting electricity load, price and wind."""

import importlib
from typing import TYPE_CHECKING, Any

from evoforecast._utils.garbage import rare_collections
from evoforecast._utils.old_names import keep_old_names

if TYPE_CHECKING:
    from evoforecast._utils.errors import InputError
    from evoforecast._utils.notes import Note
    from evoforecast.api.data import clean, read
    from evoforecast.api.estimator import AutoForecaster, load
    from evoforecast.api.evolving import evolve
    from evoforecast.api.results import Run, open_run
    from evoforecast.api.running import run
    from evoforecast.api.scoring import score
    from evoforecast.api.stored import compare, export, predict, update
    from evoforecast.api.sweeping import Sweep, open_sweep, rerun, sweep
    from evoforecast.fitted.review import Review
    from evoforecast.models.contract.forecaster import Forecaster
    from evoforecast.models.presets.registry import register_model
    from evoforecast.runs.rerun import Rerun
    from evoforecast.search.estimator import GeneticSearchCV

__all__ = [
    "AutoForecaster", "Forecaster", "GeneticSearchCV", "InputError", "Note", "Rerun", "Review", "Run", "Sweep", "clean",
    "compare", "evolve", "export", "load", "open_run", "open_sweep", "predict", "read", "register_model", "rerun",
    "run", "score", "sweep", "update",
]  # fmt: skip

_HOMES = {
    "_utils.errors": ["InputError"],
    "_utils.notes": ["Note"],
    "api.data": ["clean", "read"],
    "api.estimator": ["AutoForecaster", "load"],
    "api.evolving": ["evolve"],
    "api.results": ["Run", "open_run"],
    "api.running": ["run"],
    "api.scoring": ["score"],
    "api.stored": ["compare", "export", "predict", "update"],
    "api.sweeping": ["Sweep", "open_sweep", "rerun", "sweep"],
    "runs.rerun": ["Rerun"],
    "fitted.review": ["Review"],
    "models.contract.forecaster": ["Forecaster"],
    "models.presets.registry": ["register_model"],
    "search.estimator": ["GeneticSearchCV"],
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` and worker processes start quickly.
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("evoforecast")
    if name == "search":
        return importlib.import_module("evoforecast.search")
    for home, names in _HOMES.items():
        if name in names:
            with rare_collections():
                return getattr(importlib.import_module(f"evoforecast.{home}"), name)
    raise AttributeError(f"module 'evoforecast' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "search"]


keep_old_names()
