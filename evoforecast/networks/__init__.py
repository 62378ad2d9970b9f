"""A network's specification and weights, and the engines that train it."""

from evoforecast.networks.engine_choice import resolve_engine
from evoforecast.networks.engines import count_gpus, load_engine
from evoforecast.networks.spec import Job, Network, Trained, Training, Weights

__all__ = ["Job", "Network", "Trained", "Training", "Weights", "count_gpus", "load_engine", "resolve_engine"]
