"""Ridge regression that chooses its penalty on blocks of time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evoforecast._utils.libraries import library

PENALTIES = (1e-4, 1e-3, 4e-3, 0.015, 0.06, 0.25, 1.0, 8.0)
BLOCKS = 8


class RidgeFit(NamedTuple):
    """Weights with the intercept last, each row's prediction from the other blocks, and the penalty per row."""

    weights: np.ndarray
    held_out: np.ndarray
    penalty: float


def fit_ridge(x: np.ndarray, y: np.ndarray, penalties: Sequence[float] = PENALTIES) -> RidgeFit:
    """The regression with the best of the `penalties`.

    Overlapping windows make leave-one-out errors far too small, so whole blocks are left out instead.
    """
    linalg = library("scipy.linalg")
    x_mean, y_mean = x.mean(axis=0, dtype=np.float64), y.mean(axis=0)
    centred, target = x - x_mean, y - y_mean
    basis = np.linalg.svd(centred, full_matrices=False)[2].T if x.shape[1] > len(x) else None
    centred = centred if basis is None else centred @ basis
    blocks = [slice(rows[0], rows[-1] + 1) for rows in np.array_split(np.arange(len(x)), min(BLOCKS, len(x)))]
    parts = [(centred[rows].T @ centred[rows], centred[rows].T @ target[rows]) for rows in blocks]
    gram, cross = sum(part[0] for part in parts), sum(part[1] for part in parts)
    identity = len(x) * np.eye(centred.shape[1])

    def solve(left: np.ndarray, right: np.ndarray, penalty: float) -> np.ndarray:
        return linalg.cho_solve(
            linalg.cho_factor(left + penalty * identity, check_finite=False), right, check_finite=False
        )

    best_error, best_penalty, held_out = np.inf, penalties[0], target
    for penalty in sorted(penalties, reverse=True):
        guesses = np.vstack([
            centred[rows] @ solve(gram - block_gram, cross - block_cross, penalty)
            for rows, (block_gram, block_cross) in zip(blocks, parts, strict=True)
        ])  # fmt: skip
        if (error := np.abs(guesses - target).mean()) > best_error:
            break
        best_error, best_penalty, held_out = error, penalty, guesses
    weights = solve(gram, cross, best_penalty)
    weights = weights if basis is None else basis @ weights
    return RidgeFit(np.vstack([weights, y_mean - x_mean @ weights]), held_out + y_mean, best_penalty)


def apply_weights(weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """A regression's predictions."""
    return x @ weights[:-1] + weights[-1]
