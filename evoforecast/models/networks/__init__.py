"""A network's specification and weights, and the engines that train it."""

from evoforecast.models.networks.engine_choice import resolve_engine
from evoforecast.models.networks.engines import count_gpus, load_engine
from evoforecast.models.networks.spec import Job, Network, Trained, Training, Weights

__all__ = ["Job", "Network", "Trained", "Training", "Weights", "count_gpus", "load_engine", "resolve_engine"]
