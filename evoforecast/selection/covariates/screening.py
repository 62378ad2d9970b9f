"""Which columns are worth a search at all."""

import hashlib
import math

import numpy as np

from evoforecast.data.series.series import Series
from evoforecast.selection.covariates.probe import Curve, Probe, curve_of

SHADOWS, MARGIN = 100, 1.25
"""A column must gain this many times what the best of the shadows does: columns whose times have been shifted."""
MOST_ROUNDS = 5
SMALLEST_COVERAGE, LATEST_SHARE = 0.5, 0.1


def unusable(series: Series) -> dict[str, str]:
    """Return why each column that cannot help does not."""
    reasons, seen, covariates = {}, dict[bytes, str](), series.known | series.past
    for column in series.columns_of(covariates):
        values = np.array([np.atleast_2d(covariates[name]) for name in series.categories.get(column, [column])])
        present = np.isfinite(values).any(axis=(0, 1))
        if not present.any():
            reasons[column] = "empty"
        elif not (np.nanmax(values, axis=(1, 2)) > np.nanmin(values, axis=(1, 2))).any():
            reasons[column] = "constant"
        elif present.argmax() > (1 - SMALLEST_COVERAGE) * len(present):
            reasons[column] = "begins late"
        elif not present[-max(int(LATEST_SHARE * len(present)), series.delays.get(column, 0) + 1) :].any():
            reasons[column] = "has stopped"
        elif (first := seen.setdefault(hashlib.blake2b(values.tobytes()).digest(), column)) != column:
            reasons[column] = f"same as '{first}'"
    return reasons


def _shadows(probe: Probe, names: list[str]) -> list[Curve]:
    columns = np.resize(names[:: max(len(names) // SHADOWS, 1)], SHADOWS)
    shares = np.linspace(0.15, 0.85, SHADOWS)
    return [
        curve_of(probe.at_other_times(share).readings(str(name))) for name, share in zip(columns, shares, strict=True)
    ]


def relevant(probe: Probe, curves: dict[str, Curve], enough: int) -> tuple[list[str], dict[str, float]]:
    """Return the columns that gain more than chance would, alone or beside others; and each column's first gain."""
    probe, found, first_gains = probe.copy(), list[str](), dict[str, float]()
    # Among more columns than there are shadows, chance reaches further.
    shadows, margin = _shadows(probe, list(curves)), MARGIN * max(math.log(len(curves), SHADOWS), 1)
    for _ in range(MOST_ROUNDS):
        if not (rest := {name: curve for name, curve in curves.items() if name not in found}):
            break
        gains = {name: probe.gain(curve) for name, curve in rest.items()}
        first_gains, bar = first_gains or gains, margin * max(map(probe.gain, shadows))
        found += (new := [name for name, gain in gains.items() if gain > bar])
        if not new or len(found) > enough:
            break
        probe.include(np.vstack([curves[name] for name in new]))
    return found, first_gains
