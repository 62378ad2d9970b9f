"""Series that are sums of others."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast.data.series.panel import Panel
from evoforecast.data.series.series import Series

TOTAL = "total"
SEPARATOR = "/"
Hierarchy = dict[str, list[str]]
"""The name of each sum, with the names of the series at the bottom that add up to it."""


def hierarchy_of(names: Sequence[str], nested: bool, total: bool) -> Hierarchy:
    """Return the sums among the named series.

    If `nested`, a name such as `north/zone 1` belongs to the group `north`.
    """
    sums: Hierarchy = {}
    for name in names if nested else ():
        path = name.split(SEPARATOR)
        for depth in range(1, len(path)):
            sums.setdefault(SEPARATOR.join(path[:depth]), []).append(name)
    if total and TOTAL in (*names, *sums):
        raise InputError(f"The data has a series named '{TOTAL}' already. Leave it out, since --total adds the sum.")
    return sums | ({TOTAL: list(names)} if total else {})


def summed(name: str, parts: Mapping[str, Series]) -> Series:
    """The sum of the targets, missing where any is, with the mean of each covariate but a rival."""
    panel = Panel.of(parts)
    total = panel.y.sum(axis=0, keepdims=True)
    if np.isnan(total).all():
        raise InputError(
            f"The parts of '{name}' never all have a value at one time, so they have no sum. Leave some out."
        )
    with warnings.catch_warnings(action="ignore"):
        known = {key: np.nanmean(values, axis=0, keepdims=True) for key, values in panel.known.items()}
        past = {key: np.nanmean(values, axis=0, keepdims=True) for key, values in panel.past.items()}
    known |= {key: panel.known[key].sum(axis=0, keepdims=True) for key in panel.rivals}
    return replace(panel, y=total, known=known, past=past, names=(name,)).member(0)
