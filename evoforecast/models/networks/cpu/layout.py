"""Where a network's weights and activations lie in the kernels' flat buffers.

A layer is one matrix, outputs x [inputs, state, 1], with rows padded to whole vectors. Activations are
features x batch, so that each gate is contiguous and a layer's step is one product.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evoforecast.models.networks.cpu.tiles import LANES
from evoforecast.models.networks.spec import Network, Weights

LAYER = np.dtype(
    [(name, np.int64) for name in ("fan_in", "units", "rows", "depth", "stride", "steps", "weights")]
    + [(name, np.int64) for name in ("inputs", "gates", "cells", "squashed", "mask", "upstream")]
    + [("dropout", np.float64)]
)


class Plan(NamedTuple):
    """Sizes, and offsets into the work buffer. `width` is the batch size padded to whole vectors."""

    recurrent: bool
    relu: bool
    width: int
    inputs: int
    direct_from: int
    batch: int
    row_inputs: int
    scratch: int
    carry: int
    work_size: int
    weight_count: int


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned_zeros(count: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    buffer = np.zeros(count + LANES, np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + count]


@lru_cache(maxsize=64)
def lay_out(network: Network, batch_size: int) -> tuple[Plan, np.ndarray]:
    width, used, weight_count = padded(batch_size), 0, 0

    def reserve(features: int) -> int:
        nonlocal used
        used += features * width
        return used - features * width

    records = []
    shapes = zip(network.fan_ins, (*network.units, network.outputs), (*network.dropout, 0.0), strict=True)
    for number, (fan_in, units, dropout) in enumerate(shapes):
        recurrent = network.kind == "lstm" and number < len(network.units)
        rows, depth, steps = (4 * units, fan_in + units + 1, network.steps) if recurrent else (units, fan_in + 1, 1)
        stride = padded(depth)
        buffers = [reserve(steps * features) for features in (stride, rows, units, units, units, units)]
        records.append((fan_in, units, rows, depth, stride, steps, weight_count, *buffers, dropout))
        weight_count += rows * stride
    layers = np.array(records, LAYER)
    batch, row_inputs = reserve(padded(network.inputs)), reserve(padded(network.inputs))
    scratch, carry = reserve(int(layers["stride"].max())), reserve(2 * max(network.units))
    plan = Plan(
        network.kind == "lstm", network.activation == "relu", width, network.inputs, network.direct_from,
        batch, row_inputs, scratch, carry, used, weight_count,
    )  # fmt: skip
    return plan, layers


def _matrices(flat: np.ndarray, layers: np.ndarray) -> list[np.ndarray]:
    """Each layer's part of `flat`, viewed as [inputs, state, 1] x outputs."""
    return [
        flat[start : start + rows * stride].reshape(rows, stride)[:, :depth].T
        for start, rows, stride, depth in layers[["weights", "rows", "stride", "depth"]].tolist()
    ]


def pack(weights: Weights, plan: Plan, layers: np.ndarray) -> np.ndarray:
    flat, remaining = aligned_zeros(plan.weight_count), iter(weights)
    for number, matrix in enumerate(_matrices(flat, layers)):
        parts = 3 if plan.recurrent and number < len(layers) - 1 else 2
        matrix[:] = np.vstack([next(remaining) for _ in range(parts)])
    return flat


def unpack(flat: np.ndarray, layers: np.ndarray) -> Weights:
    weights = []
    for fan_in, matrix in zip(layers["fan_in"], _matrices(flat, layers), strict=True):
        weights += [part.copy() for part in (matrix[:fan_in], matrix[fan_in:-1], matrix[-1]) if part.size]
    return weights
