"""Test functions. Their optima are moved off the centre and off the grid of a `Float`."""

import numpy as np

from evoforecast.search import Choice, Float, Integer
from experiments.search_problems.problem import Problem


def floats(count, low, high):
    return {f"x{number}": Float(low, high) for number in range(count)}


def vector(settings, count):
    return np.array([settings[f"x{number}"] for number in range(count)])


def shifts(count, reach):
    return np.random.default_rng(count).uniform(-reach, reach, count)


def noisy_hartmann_6():
    depths = np.array([1.0, 1.2, 3.0, 3.2])
    widths = np.array(
        [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
    )
    centres = 1e-4 * np.array([
        [1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381],
    ])  # fmt: skip
    return Problem(
        floats(6, 0, 1), lambda settings: -depths @ np.exp(-(widths * (vector(settings, 6) - centres) ** 2).sum(1)), 0.1
    )


def rugged_mixture():
    """Rastrigin's function, with whole numbers and with choices that interact."""
    table, shift = np.random.default_rng(0).uniform(0, 8, (3, 4, 4)), shifts(6, 2)
    space = floats(6, -5, 5) | {f"n{number}": Integer(0, 15) for number in range(2)}
    space |= {f"c{number}": Choice(list("abcd")) for number in range(4)}

    def score(settings):
        x, picks = vector(settings, 6) - shift, ["abcd".index(settings[f"c{number}"]) for number in range(4)]
        pairs = sum(table[number, picks[number], picks[number + 1]] for number in range(3))
        return (
            (x**2 + 3 * (1 - np.cos(2 * np.pi * x))).sum()
            + abs(settings["n0"] - 11)
            + abs(settings["n1"] - settings["n0"] / 3)
            + pairs
        )

    return Problem(space, score)


def rosenbrock_20():
    def score(settings):
        x = vector(settings, 20)
        return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()

    return Problem(floats(20, -2, 2.2), score)


def tilted_valley_3():
    """A narrow valley that follows no axis, with ripples on its floor."""
    rotation, shift = np.linalg.qr(np.random.default_rng(3).normal(size=(3, 3)))[0], shifts(3, 2)

    def score(settings):
        z = rotation @ (vector(settings, 3) - shift)
        return np.array([1, 6, 30]) @ z**2 + 1 - np.cos(4 * z[0])

    return Problem(floats(3, -5, 5), score)


def noisy_ackley_10():
    shift = shifts(10, 8)

    def score(settings):
        x = vector(settings, 10) - shift
        return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((x**2).mean())) - np.exp(np.cos(2 * np.pi * x).mean())

    return Problem(floats(10, -15, 15), score, 0.3)


def levy_with_idle_dimensions():
    """Levy's function of twelve settings, beside twelve that do nothing."""
    shift = shifts(12, 4)

    def score(settings):
        w = 1 + (vector(settings, 24)[::2] - shift) / 4
        middle = ((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2)).sum()
        return np.sin(np.pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)

    return Problem(floats(24, -10, 10), score)


def zdt(number):
    """Zitzler, Deb and Thiele's first three problems of two objectives, in 30 dimensions."""

    def scores(settings):
        x = vector(settings, 30)
        g = 1 + 9 * x[1:].mean()
        ratio = x[0] / g
        shapes = {1: 1 - np.sqrt(ratio), 2: 1 - ratio**2, 3: 1 - np.sqrt(ratio) - ratio * np.sin(10 * np.pi * x[0])}
        return float(x[0]), float(g * shapes[number])

    return Problem(floats(30, 0, 1), scores)
