"""Compiled array operations on flat float32 buffers. Each loop is simple enough to vectorise."""

from pathlib import Path

import numpy as np
from numba import njit

from evoforecast._utils.compilation import compiler
from evoforecast.models.networks.cpu.tiles import LANES, SQUARE, product_tile, transpose_tile
from evoforecast.models.networks.spec import EPSILON

# NaN and infinity keep their meaning, so that divergence and missing targets are seen.
# The kernels allocate nothing, which lets them run without reference counting.
kernel = compiler(Path(__file__).parents[1], error_model="numpy", fastmath={"contract", "nsz"}, _nrt=False)

F = np.float32
RMSPROP, ADAM, SGD = range(3)
_tile_6, _tile_4, _tile_2, _tile_1 = (product_tile(rows) for rows in (6, 4, 2, 1))


@kernel
def product(
    a: np.ndarray, a_row: int, a_column: int, b: np.ndarray, c: np.ndarray,
    rows: int, depth: int, width: int, add: bool,
) -> None:  # fmt: skip
    """C = A @ B, or C += A @ B. A has any strides; B and C have rows of `width`, a multiple of 16."""
    row = 0
    while row < rows:
        left = rows - row
        height = 6 if left >= 6 and left != 8 else 4 if left >= 4 else 2 if left >= 2 else 1
        for at in range(0, width, LANES):
            a_at, c_at = row * a_row, row * width + at
            if height == 6:
                _tile_6(a, a_at, a_row, a_column, b, at, c, c_at, width, depth, add)
            elif height == 4:
                _tile_4(a, a_at, a_row, a_column, b, at, c, c_at, width, depth, add)
            elif height == 2:
                _tile_2(a, a_at, a_row, a_column, b, at, c, c_at, width, depth, add)
            else:
                _tile_1(a, a_at, a_row, a_column, b, at, c, c_at, width, depth, add)
        row += height


@kernel
def transpose(source: np.ndarray, target: np.ndarray, rows: int, columns: int) -> None:
    for row in range(0, rows, SQUARE):
        for column in range(0, columns, SQUARE):
            transpose_tile(source, row * columns + column, columns, target, column * rows + row, rows)


@kernel
def copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@kernel
def fill(target: np.ndarray, value: float, count: int) -> None:
    for i in range(count):
        target[i] = value


@kernel
def multiply(left: np.ndarray, right: np.ndarray, target: np.ndarray, count: int) -> None:
    for i in range(count):
        target[i] = left[i] * right[i]


@njit(inline="always")
def _tanh(value: np.float32) -> np.float32:
    """The ninth convergent of Lambert's continued fraction: within 1e-5 of tanh for any input."""
    x = F(7) if value > F(7) else F(-7) if value < F(-7) else value
    s = x * x
    top = (((F(55 / 654729075) * s + F(25740 / 654729075)) * s + F(2837835 / 654729075)) * s
           + F(91891800 / 654729075)) * s + F(1)  # fmt: skip
    bottom = ((((F(1 / 654729075) * s + F(1485 / 654729075)) * s + F(315315 / 654729075)) * s
               + F(18918900 / 654729075)) * s + F(310134825 / 654729075)) * s + F(1)  # fmt: skip
    return x * top / bottom


@kernel
def sigmoid(values: np.ndarray, count: int) -> None:
    for i in range(count):
        values[i] = F(0.5) + F(0.5) * _tanh(F(0.5) * values[i])


@kernel
def activate(values: np.ndarray, count: int, relu: bool) -> None:
    if relu:
        for i in range(count):
            values[i] = F(0) if values[i] < F(0) else values[i]
    else:
        for i in range(count):
            values[i] = _tanh(values[i])


@njit(inline="always")
def slope(activated: np.float32, relu: bool) -> np.float32:
    """The activation's derivative, from its output."""
    return (F(1) if activated > F(0) else F(0)) if relu else F(1) - activated * activated


@njit(inline="always")
def scramble(counter: int) -> np.uint32:
    """A counter-based random number: unlike a stateful generator, it vectorises."""
    x = np.uint32(counter)
    x = np.uint32(np.uint32(x ^ (x >> np.uint32(16))) * np.uint32(0x7FEB352D))
    x = np.uint32(np.uint32(x ^ (x >> np.uint32(15))) * np.uint32(0x846CA68B))
    return np.uint32(x ^ (x >> np.uint32(16)))


@kernel
def draw_mask(mask: np.ndarray, count: int, rate: float, key: int) -> None:
    limit, kept, start = np.uint32(rate * 4294967295.0), F(1 / (1 - rate)), np.uint32(key)
    for i in range(count):
        mask[i] = kept if scramble(np.uint32(start + np.uint32(i))) >= limit else F(0)


@kernel
def update(
    weights: np.ndarray, gradient: np.ndarray, first: np.ndarray, second: np.ndarray,
    optimizer: int, rate: float, momentum: float, decay: float, step: int,
) -> None:  # fmt: skip
    """One step of Keras's RMSprop, Adam or SGD. State is kept away from slow denormal numbers."""
    keep, size, tiny = F(1 - decay * rate), F(rate), F(1e-30)
    if optimizer == RMSPROP:
        for i in range(len(weights)):
            g = gradient[i]
            square = F(0.9) * second[i] + F(0.1) * g * g + tiny
            second[i] = square
            velocity = F(momentum) * first[i] + size * g / np.sqrt(square + F(EPSILON)) + tiny
            first[i] = velocity
            weights[i] = keep * weights[i] - velocity
    elif optimizer == ADAM:
        size = F(rate * np.sqrt(1 - 0.999**step) / (1 - 0.9**step))
        for i in range(len(weights)):
            g = gradient[i]
            mean = F(0.9) * first[i] + F(0.1) * g + tiny
            square = F(0.999) * second[i] + F(0.001) * g * g + tiny
            first[i], second[i] = mean, square
            weights[i] = keep * weights[i] - size * mean / (np.sqrt(square) + F(EPSILON))
    else:
        for i in range(len(weights)):
            velocity = F(momentum) * first[i] - size * gradient[i] + tiny
            first[i] = velocity
            weights[i] = keep * weights[i] + velocity
