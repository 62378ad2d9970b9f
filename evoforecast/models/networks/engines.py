"""Choosing the engine that trains networks."""

import shutil
from collections.abc import Sequence
from typing import Protocol, cast

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast._utils.libraries import library
from evoforecast.models.networks.quiet_tensorflow import tensorflow
from evoforecast.models.networks.spec import Network, Trained, TrainingJob, Weights

_MODULES = {"cpu": "evoforecast.models.networks.cpu", "tensorflow": "evoforecast.models.networks.population"}


class Engine(Protocol):
    """What trains networks and runs them."""

    def train(self, jobs: Sequence[TrainingJob]) -> list[Trained]: ...

    def predict(self, network: Network, weights: Weights, x: np.ndarray) -> np.ndarray: ...


def load_engine(name: str) -> Engine:
    """The engine `cpu` or `tensorflow`, imported on first use."""
    try:
        return cast(Engine, library(_MODULES[name]))
    except ImportError as error:
        raise InputError(f"The {name} engine cannot start ({error}). Reinstall it or change --engine.") from None


def count_gpus() -> int:
    """GPUs that TensorFlow can use. Without a driver, TensorFlow is not even imported."""
    if not (shutil.which("nvidia-smi") or shutil.which("rocm-smi")):
        return 0
    try:
        return len(tensorflow().config.list_physical_devices("GPU"))
    except ImportError:
        return 0
