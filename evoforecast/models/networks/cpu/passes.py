"""The forward and backward pass over one batch."""

from typing import Any

import numpy as np

from evoforecast.models.networks.cpu.layout import Plan
from evoforecast.models.networks.cpu.primitives import (
    F,
    activate,
    copy,
    draw_mask,
    fill,
    kernel,
    multiply,
    product,
    scramble,
    sigmoid,
    slope,
    transpose,
)
from evoforecast.models.networks.cpu.tiles import LANES


@kernel
def prepare(plan: Plan, layers: np.ndarray, work: np.ndarray) -> None:
    """Write the rows of ones that carry the biases."""
    for layer in layers:
        for step in range(layer.steps):
            fill(work[layer.inputs + (step * layer.stride + layer.depth - 1) * plan.width :], 1.0, plan.width)


@kernel
def load_batch(plan: Plan, layers: np.ndarray, work: np.ndarray, x: np.ndarray, rows: np.ndarray) -> None:
    width, stride = plan.width, -(-plan.inputs // LANES) * LANES
    for slot in range(width):
        # Spare slots repeat a real row; their loss gradient is zero.
        copy(x[rows[min(slot, len(rows) - 1)]], work[plan.batch + slot * stride :], plan.inputs)
    columns = work[plan.row_inputs :]
    transpose(work[plan.batch :], columns, width, stride)
    first, head = layers[0], layers[-1]
    size = first.fan_in * width
    for step in range(first.steps):
        copy(columns[step * size :], work[first.inputs + step * first.stride * width :], size)
    direct = (plan.inputs - plan.direct_from) * width
    copy(columns[plan.direct_from * width :], work[head.inputs + layers[-2].units * width :], direct)


@kernel
def _cell_forward(plan: Plan, layer: Any, work: np.ndarray, step: int, state: np.ndarray) -> None:
    size = layer.units * plan.width
    gates, cell = work[layer.gates + 4 * step * size :], work[layer.cells + step * size :]
    forget, candidate, output = gates[size:], gates[2 * size :], gates[3 * size :]
    sigmoid(gates, 2 * size)
    activate(candidate, size, plan.relu)
    sigmoid(output, size)
    multiply(gates, candidate, cell, size)
    if step > 0:
        previous = work[layer.cells + (step - 1) * size :]
        for i in range(size):
            cell[i] += forget[i] * previous[i]
    squashed = work[layer.squashed + step * size :]
    copy(cell, squashed, size)
    activate(squashed, size, plan.relu)
    multiply(output, squashed, state, size)


@kernel
def forward(plan: Plan, layers: np.ndarray, weights: np.ndarray, work: np.ndarray, dropping: bool, key: int) -> None:
    """Leave the outputs in the last layer's `gates`. `key` seeds the dropout masks."""
    width = plan.width
    for number in range(len(layers)):
        layer = layers[number]
        size = layer.units * width
        for step in range(layer.steps):
            inputs = work[layer.inputs + step * layer.stride * width :]
            gates = work[layer.gates + step * layer.rows * width :]
            product(weights[layer.weights :], layer.stride, 1, inputs, gates, layer.rows, layer.depth, width, False)
            if number == len(layers) - 1:
                return
            state = gates
            if plan.recurrent:
                state = work[plan.scratch :]
                _cell_forward(plan, layer, work, step, state)
                if step + 1 < layer.steps:
                    copy(state, inputs[(layer.stride + layer.fan_in) * width :], size)
            else:
                activate(state, size, plan.relu)
            above = layers[number + 1]
            slot = step - layer.steps + above.steps
            if slot < 0:
                continue
            target = work[above.inputs + slot * above.stride * width :]
            if dropping and layer.dropout > 0:
                mask = work[layer.mask + step * size :]
                draw_mask(mask, size, layer.dropout, np.int64(scramble(key + number * layer.steps + step)))
                multiply(state, mask, target, size)
            else:
                copy(state, target, size)


@kernel
def _cell_backward(plan: Plan, layer: Any, work: np.ndarray, step: int, d_state: np.ndarray) -> None:
    """Replace the step's gates by their gradients, and carry the cell's gradient one step back."""
    size, relu = layer.units * plan.width, plan.relu
    gates = work[layer.gates + 4 * step * size :]
    forget, candidate, output = gates[size:], gates[2 * size :], gates[3 * size :]
    squashed, d_cell = work[layer.squashed + step * size :], work[plan.carry + size :]
    for i in range(size):
        d, o, s = d_state[i], output[i], squashed[i]
        d_cell[i] += d * o * slope(s, relu)
        output[i] = d * s * o * (F(1) - o)
    for i in range(size):
        d, g, c = d_cell[i], gates[i], candidate[i]
        gates[i] = d * c * g * (F(1) - g)
        candidate[i] = d * g * slope(c, relu)
    if step == 0:
        fill(forget, 0.0, size)
        return
    previous = work[layer.cells + (step - 1) * size :]
    for i in range(size):
        f = forget[i]
        d = d_cell[i] * f
        forget[i] = d * previous[i] * (F(1) - f)
        d_cell[i] = d


@kernel
def _hidden_backward(plan: Plan, layer: Any, work: np.ndarray, step: int, feeds_above: bool) -> None:
    size, d_state = layer.units * plan.width, work[plan.carry :]
    if step == layer.steps - 1:
        fill(d_state, 0.0, 2 * size)
    if feeds_above:
        upstream, mask = work[layer.upstream + step * size :], work[layer.mask + step * size :]
        if layer.dropout > 0:
            for i in range(size):
                d_state[i] += upstream[i] * mask[i]
        else:
            for i in range(size):
                d_state[i] += upstream[i]
    if plan.recurrent:
        _cell_backward(plan, layer, work, step, d_state)
    else:
        gates, relu = work[layer.gates :], plan.relu
        for i in range(size):
            gates[i] = d_state[i] * slope(gates[i], relu)


@kernel
def backward(plan: Plan, layers: np.ndarray, weights: np.ndarray, work: np.ndarray, gradient: np.ndarray) -> None:
    """Propagate the loss gradient in the last layer's `gates` back to every weight."""
    width, flipped = plan.width, work[plan.scratch :]
    for number in range(len(layers) - 1, -1, -1):
        layer = layers[number]
        matrix, rows, stride = weights[layer.weights :], layer.rows, layer.stride
        for step in range(layer.steps - 1, -1, -1):
            if number < len(layers) - 1:
                _hidden_backward(plan, layer, work, step, step >= layer.steps - layers[number + 1].steps)
            d_gates = work[layer.gates + step * rows * width :]
            transpose(work[layer.inputs + step * stride * width :], flipped, stride, width)
            product(d_gates, width, 1, flipped, gradient[layer.weights :], rows, width, stride, step < layer.steps - 1)
            if step > 0:
                product(matrix[layer.fan_in :], 1, stride, d_gates, work[plan.carry :], layer.units, rows, width, False)
            if number > 0:
                below = layers[number - 1]
                upstream = work[below.upstream + (step + below.steps - layer.steps) * below.units * width :]
                product(matrix, 1, stride, d_gates, upstream, below.units, rows, width, False)
