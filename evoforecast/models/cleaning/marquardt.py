"""Levenberg-Marquardt training of a small autoassociative network with one tanh layer.

SciPy's implementation cannot stop on a validation set, which the published method does.
"""

import numpy as np

ITERATIONS, PATIENCE = 60, 6


def _layers(weights: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    hidden = (len(weights) - width) // (2 * width + 1)
    return weights[: (width + 1) * hidden].reshape(width + 1, hidden), weights[(width + 1) * hidden :].reshape(
        -1, width
    )


def _with_ones(rows: np.ndarray) -> np.ndarray:
    return np.column_stack([rows, np.ones(len(rows))])


def residuals(weights: np.ndarray, windows: np.ndarray) -> np.ndarray:
    first, second = _layers(weights, windows.shape[1])
    return _with_ones(np.tanh(_with_ones(windows) @ first)) @ second - windows


def jacobian(weights: np.ndarray, windows: np.ndarray) -> np.ndarray:
    (first, second), inputs = _layers(weights, windows.shape[1]), _with_ones(windows)
    hidden = np.tanh(inputs @ first)
    by_first = inputs[:, None, :, None] * ((1 - hidden**2)[:, None, :] * second[:-1].T)[:, :, None, :]
    by_second = _with_ones(hidden)[:, None, :, None] * np.eye(windows.shape[1])[:, None, :]
    return np.hstack([by_first.reshape(windows.size, -1), by_second.reshape(windows.size, -1)])


def train(windows: np.ndarray, hidden: int, seed: int) -> np.ndarray:
    """The weights that did best on a random fifth of the windows."""
    random, width = np.random.default_rng(seed), windows.shape[1]
    held, fitted = np.split(random.permutation(windows)[:20_000], [min(len(windows), 20_000) // 5])
    weights = best = random.normal(0, 0.5, (2 * width + 1) * hidden + width)
    damping, best_error, stale = 1e-3, np.inf, 0
    for _ in range(ITERATIONS):
        errors, slopes = residuals(weights, fitted).ravel(), jacobian(weights, fitted)
        curvature, gradient = slopes.T @ slopes, slopes.T @ errors
        while damping < 1e10:
            proposal = weights - np.linalg.solve(curvature + damping * np.eye(len(weights)), gradient)
            if np.sum(residuals(proposal, fitted) ** 2) < errors @ errors:
                weights, damping = proposal, max(damping / 10, 1e-9)
                break
            damping *= 10
        error = np.sum(residuals(weights, held) ** 2)
        best, best_error, stale = (weights, error, 0) if error < best_error else (best, best_error, stale + 1)
        if stale == PATIENCE:
            break
    return best
