"""The `cpu` engine: one compiled, single-threaded training loop per network."""

from collections.abc import Sequence

import numpy as np

from evoforecast.models.networks.cpu import loop
from evoforecast.models.networks.cpu.layout import aligned_zeros, lay_out, pack, unpack
from evoforecast.models.networks.spec import Network, Trained, TrainingJob, Weights


def train(jobs: Sequence[TrainingJob]) -> list[Trained]:
    """Train each job's network, and return the results."""
    return [_train_one(job) for job in jobs]


def predict(network: Network, weights: Weights, x: np.ndarray) -> np.ndarray:
    """The network's outputs for rows of inputs."""
    plan, layers = lay_out(network, 32)
    result = np.empty((len(x), network.outputs), np.float32)
    flat, work = pack(weights, plan, layers), aligned_zeros(plan.work_size)
    loop.predict(plan, layers, flat, work, _rows(x, network.inputs), np.arange(len(x)), result)
    return result


def _rows(array: np.ndarray, columns: int) -> np.ndarray:
    # The kernels check no bounds.
    if array.ndim != 2 or array.shape[1] != columns:
        raise ValueError(f"The network needs rows of {columns} values, but got shape {array.shape}.")
    return np.require(array, np.float32, ["C", "W"])


def _train_one(job: TrainingJob) -> Trained:
    network, training = job.network, job.training
    batch_size = min(training.batch_size, len(job.x))
    plan, layers = lay_out(network, batch_size)
    held_x, held_y = job.validation or (job.x[:0], job.y[:0])
    recipe = loop.Recipe(
        batch_size,
        ("rmsprop", "adam", "sgd").index(training.optimizer),
        ("mse", "mae", "huber", "pinball").index(training.loss),
        float(training.momentum),
        float(training.weight_decay),
        training.patience,
        float(training.min_delta),
        training.shuffle,
        job.seed * 2654435761 % 2**32,
        training.output_levels(network.outputs),
    )
    state = aligned_zeros(5 * plan.weight_count).reshape(5, -1)
    state[:2] = pack(job.starting_weights(), plan, layers)
    order = np.concatenate([np.arange(len(job.x)), np.arange(len(held_x))])
    curves = np.zeros((2, training.epochs))
    epochs, best_epoch = loop.fit(
        plan, layers, recipe, training.rates(), state, aligned_zeros(plan.work_size),
        _rows(job.x, network.inputs), _rows(job.y, network.outputs),
        _rows(held_x, network.inputs), _rows(held_y, network.outputs), order, curves,
    )  # fmt: skip
    loss, held_loss = curves[:, :epochs].tolist()
    return Trained(unpack(state[1], layers), best_epoch, loss, held_loss if len(held_x) else [])
