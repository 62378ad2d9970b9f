"""A fitted committee, as plain data, and applying it."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

import numpy as np

from evoforecast.committees.stacking import Stack, apply_stack

ANY_DAY = "any"


class Combination(TypedDict):
    """The members, and either their `weights` or their `stack`."""

    members: list[str]
    weights: NotRequired[list[float]]
    stack: NotRequired[Stack]


Combiner = dict[str, Combination]
"""Under `ANY_DAY`, and then perhaps by weekday number."""


def sole(member: str) -> Combiner:
    """The committee of one."""
    return {ANY_DAY: {"members": [member], "weights": [1.0]}}


def members_of(combiner: Combiner) -> list[str]:
    """Every member that has a say on some day."""
    return list(dict.fromkeys(name for part in combiner.values() for name in part["members"]))


def combine(combiner: Combiner, forecasts: Mapping[str, np.ndarray], weekdays: np.ndarray) -> np.ndarray:
    """The committee's forecast from its members'."""
    result = np.empty(weekdays.shape)
    # ANY_DAY comes first and covers everything; weekdays then overwrite their own values.
    for key, part in combiner.items():
        chosen = np.ones(weekdays.shape, bool) if key == ANY_DAY else weekdays == int(key)
        table = np.array([forecasts[name][chosen] for name in part["members"]])
        result[chosen] = apply_stack(part["stack"], table) if "stack" in part else np.array(part["weights"]) @ table
    return result
