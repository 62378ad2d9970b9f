"""Derived covariates. They read through `Windows`, so none can see the future.

A formula is plain data: an operation and then its operands, such as `("magnitude", "u", "v")`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evoforecast._utils.errors import InputError, unknown
from evoforecast.data.series import Windows

Formula = Sequence[Any]
COMBINING = ("sum", "difference", "magnitude")
"""These take two or more covariates. The others take one, and a number."""
OPERATIONS = (*COMBINING, "above", "below", "mean", "shift")
MOST_TERMS_IN_A_MEAN = 12


def operands(formula: Formula) -> list[str]:
    """The covariates that a formula reads."""
    operation, *rest = formula
    if operation not in OPERATIONS:
        raise unknown("operation", str(operation), OPERATIONS)
    names = rest if operation in COMBINING else rest[:1]
    sound = len(rest) >= 2 and all(isinstance(name, str) for name in names)
    if operation not in COMBINING:
        sound = sound and len(rest) == 2 and isinstance(rest[1], int | float)
        sound = sound and (operation in ("above", "below") or rest[1] >= 1)
    if not sound:
        raise InputError(f"{list(formula)} is no formula. Write it as ['sum', 'a', 'b'] or ['mean', 'a', 24].")
    return names


def spell(formula: Formula) -> str:
    """The formula as people write it."""
    operation, first, *rest = formula
    if operation in ("sum", "difference"):
        return (" + " if operation == "sum" else " - ").join([first, *rest])
    if operation == "magnitude":
        return f"sqrt({' + '.join(f'{name}²' for name in (first, *rest))})"
    forms = {
        "above": "max({0} - {1:.4g}, 0)",
        "below": "max({1:.4g} - {0}, 0)",
        "mean": "mean of {0} over {1:g} steps",
        "shift": "{0}, {1:g} steps before",
    }
    return forms[operation].format(first, *rest)


def evaluate(formula: Formula, windows: Windows, offsets: np.ndarray) -> np.ndarray:
    """Return a formula's values, origins x the shape of `offsets`."""
    operation, first, *rest = formula
    if operation == "shift":
        return windows.covariate(first, offsets - int(rest[0]))
    if operation == "mean":
        lags = np.unique(np.linspace(0, rest[0] - 1, MOST_TERMS_IN_A_MEAN).round().astype(int))
        return sum(windows.covariate(first, offsets - lag) for lag in lags) / len(lags)  # type: ignore[return-value]
    values = windows.covariate(first, offsets)
    if operation in ("above", "below"):
        return np.maximum(values - rest[0] if operation == "above" else rest[0] - values, 0)
    others = np.array([windows.covariate(name, offsets) for name in rest])
    if operation == "magnitude":
        return np.sqrt(values**2 + (others**2).sum(axis=0))
    return values + others.sum(axis=0) if operation == "sum" else values - others.sum(axis=0)
