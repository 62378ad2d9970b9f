"""The weighted sum of columns that a ridge regression gives."""

from typing import NamedTuple

import numpy as np

from evoforecast.models.features.least_squares import fit_ridge
from evoforecast.selection.covariates.probe import Probe, Readings

PENALTIES = (0.01, 0.05, 0.25, 1.0, 5.0)
SIZE_POWER = 0.5
"""Columns are divided by this power of their spread: among those in one unit, a larger one matters more."""
LARGEST_SIZE_RATIO = 30
MOST_VARIANCE_LEFT_OUT = 0.002


class RidgeSum(NamedTuple):
    """The weight of each column, and the share of the probe's error that the sum removes in blocks it has not seen."""

    weights: dict[str, float]
    gain: float


def ridge_sum(probe: Probe, readings: dict[str, Readings]) -> RidgeSum:
    """Regress the probe's target on the columns' departures from their last days."""
    departures = np.array([now - usual for now, _, usual in readings.values()])
    sizes = departures.std(axis=1) + 1e-20
    relative = np.clip(sizes / np.median(sizes), 1 / LARGEST_SIZE_RATIO, LARGEST_SIZE_RATIO) ** (1 - SIZE_POWER)
    units = sizes / relative * np.sqrt((relative**2).mean())
    fit = fit_ridge(probe.rest_of(departures / units[:, None]).T, probe.target[:, None], PENALTIES)
    weights = fit.weights[:-1, 0] / units
    left = ((fit.held_out[:, 0] - probe.target) ** 2).sum() / (probe.target @ probe.target + 1e-9)
    rounded = [float(f"{weight:.4g}") for weight in weights / (np.abs(weights).sum() or 1)]
    return RidgeSum(dict(zip(readings, rounded, strict=True)), round(float(1 - left), 6))


def without_small_terms(weights: dict[str, float], readings: dict[str, Readings]) -> dict[str, float]:
    """Leave out the smallest terms, as far as they hardly move the sum. Each would be needed every morning."""
    terms = np.array([weight * (readings[name][0] - readings[name][2]) for name, weight in weights.items()])
    order = np.argsort(terms.var(axis=1), kind="stable")
    left_out = np.maximum.accumulate(terms[order].cumsum(axis=0).var(axis=1))
    small = set(order[left_out < MOST_VARIANCE_LEFT_OUT * terms.sum(axis=0).var()].tolist())
    return {name: weight for place, (name, weight) in enumerate(weights.items()) if place not in small}
