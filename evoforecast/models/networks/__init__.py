"""A network's specification and weights, and the engines that train it."""

from evoforecast.models.networks.engine_choice import resolve_engine
from evoforecast.models.networks.engines import count_gpus, load_engine
from evoforecast.models.networks.outputs import outputs_of
from evoforecast.models.networks.spec import Network, Trained, Training, TrainingJob, Weights

__all__ = [
    "Network",
    "Trained",
    "Training",
    "TrainingJob",
    "Weights",
    "count_gpus",
    "load_engine",
    "outputs_of",
    "resolve_engine",
]
