"""The `tensorflow` engine: networks that share data and depth are padded, masked and trained at once."""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evoforecast.models.networks.population_graph import compiled, forward, tf
from evoforecast.models.networks.spec import Network, Trained, TrainingJob, Weights


def train(jobs: Sequence[TrainingJob]) -> list[Trained]:
    """Train each job's network, and return the results."""
    groups: dict[Any, list[int]] = defaultdict(list)
    for number, job in enumerate(jobs):
        data = tuple(zlib.crc32(array.tobytes()) for array in (job.x, job.y, *(job.validation or ())))
        recipe = job.training
        groups[_padded(job.network), recipe.optimizer, recipe.loss, recipe.levels, recipe.batch_size, data].append(
            number
        )
    trained: dict[int, Trained] = {}
    for numbers in groups.values():
        trained.update(zip(numbers, _train_group([jobs[number] for number in numbers]), strict=True))
    return [trained[number] for number in range(len(jobs))]


def predict(network: Network, weights: Weights, x: np.ndarray) -> np.ndarray:
    """The network's outputs for rows of inputs."""
    population = [tf.constant(array[None]) for array in weights]
    return forward(network, population, tf.constant(x[None], tf.float32))[0].numpy()


def _padded(network: Network) -> Network:
    depth, width = len(network.units), -(-max(network.units) // 64) * 64
    return replace(network, units=(width,) * depth, dropout=(0.0,) * depth)


def _places(network: Network) -> list[Any]:
    """For each weight array, where its entries lie in the padded array."""
    width, rows, places = _padded(network).units[0], np.arange(network.fan_ins[0]), []
    for units in network.units:
        columns = np.arange(units)
        if network.kind == "lstm":
            gates = (width * np.arange(4)[:, None] + columns).ravel()
            places += [np.ix_(rows, gates), np.ix_(columns, gates), np.ix_(gates)]
        else:
            places += [np.ix_(rows, columns), np.ix_(columns)]
        rows = columns
    rows = np.concatenate([rows, width + np.arange(network.inputs - network.direct_from)])
    return [*places, np.ix_(rows, np.arange(network.outputs)), np.ix_(np.arange(network.outputs))]


def _stack(jobs: list[TrainingJob]) -> tuple[Weights, Weights]:
    """The population's padded weights, and masks that are 1 on real entries."""
    shapes = [(len(jobs), *array.shape) for array in _padded(jobs[0].network).initial_weights(0)]
    weights, masks = ([np.zeros(shape, np.float32) for shape in shapes] for _ in range(2))
    for member, job in enumerate(jobs):
        for weight, mask, place, start in zip(
            weights, masks, _places(job.network), job.starting_weights(), strict=True
        ):
            weight[member][place], mask[member][place] = start, 1
    return weights, masks


class _Member:
    """One network's loss curves and early stopping."""

    def __init__(self, job: TrainingJob) -> None:
        self.job, self.random, self.rates = job, np.random.default_rng(job.seed), job.training.rates()
        self.loss: list[float] = []
        self.held_loss: list[float] = []
        self.best_epoch, self.best_loss, self.active = 0, np.inf, True

    def batches(self) -> np.ndarray:
        """Row numbers, batches x batch size; -1 pads the last batch."""
        count, size = len(self.job.x), self.job.training.batch_size
        order = self.random.permutation(count) if self.job.training.shuffle else np.arange(count)
        return np.pad(order, (0, -count % size), constant_values=-1).reshape(-1, size)

    def knobs(self, epoch: int) -> tuple[float, float, float]:
        training = self.job.training
        return self.rates[epoch] if self.active else 0.0, training.momentum, training.weight_decay

    def record(self, loss: float, held_loss: float) -> bool:
        """Note an epoch's losses, and tell whether its weights are the ones to keep."""
        if not self.active:
            return False
        training = self.job.training
        stopping = training.patience > 0 and self.job.validation is not None
        self.loss.append(loss)
        self.held_loss += [held_loss] if self.job.validation else []
        if not np.isfinite(loss):
            self.active, self.best_epoch = False, self.best_epoch if stopping else 0
            return False
        better = not stopping or held_loss < self.best_loss - training.min_delta
        if better:
            self.best_epoch, self.best_loss = len(self.loss), held_loss
        self.active = len(self.loss) < training.epochs and (
            better or len(self.loss) - self.best_epoch < training.patience
        )
        return better


def _train_group(jobs: list[TrainingJob]) -> list[Trained]:
    first, members = jobs[0], [_Member(job) for job in jobs]
    best, masks = _stack(jobs)
    held = [tf.constant(array, tf.float32) for array in first.validation or ()]
    shapes = (len(jobs), len(first.x), first.training.batch_size, len(held[0]) if held else 0)
    levels = tuple(first.training.output_levels(first.network.outputs).tolist())
    run_epoch, validate = compiled(
        _padded(first.network), first.training.optimizer, first.training.loss, levels, shapes
    )
    slots = [(tf.constant(weight), tf.zeros_like(weight), tf.zeros_like(weight)) for weight in best]
    fixed = ([tf.constant(mask) for mask in masks], tf.constant(first.x, tf.float32), tf.constant(first.y, tf.float32))
    dropout = tf.constant([job.network.dropout for job in jobs], tf.float32)
    seeds = tf.constant([job.seed * 2654435761 % 2**30 for job in jobs], tf.int32)
    epoch = 0
    while any(member.active for member in members):
        batches = tf.constant(np.stack([member.batches() for member in members], axis=1), tf.int32)
        knobs = tf.unstack(tf.constant([member.knobs(epoch) for member in members], tf.float32), axis=1)
        slots, totals = run_epoch(slots, *fixed, batches, dropout, knobs, seeds, tf.constant(epoch * len(batches)))
        weights, losses = [slot[0] for slot in slots], totals.numpy() / len(first.x)
        held_losses = validate(weights, *held).numpy() / len(held[0]) if held else losses
        keep = [member.record(float(losses[i]), float(held_losses[i])) for i, member in enumerate(members)]
        for kept, weight in zip(best, weights, strict=True):
            kept[keep] = weight.numpy()[keep]
        epoch += 1
    return [
        Trained(
            [array[number][place] for array, place in zip(best, _places(member.job.network), strict=True)],
            member.best_epoch,
            member.loss,
            member.held_loss,
        )
        for number, member in enumerate(members)
    ]
