"""A fitted committee, as plain data, and applying it."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

import numpy as np

from evoforecast.data.series import Forecast, Windows
from evoforecast.ensemble.committees.stacking import Stack, apply_stack

ANY_DAY = "any"


class Combination(TypedDict):
    """The members, and either their `weights` or their `stack`. In a panel, each series may have weights of its own."""

    members: list[str]
    weights: NotRequired[list[float]]
    weights_by_series: NotRequired[np.ndarray]
    stack: NotRequired[Stack]


Combiner = dict[str, Combination]
"""Under `ANY_DAY`, and then perhaps by weekday number."""
Blends = dict[str, list[str]]
"""The models that are the mean of their finalists, with those finalists' titles."""


def mean_of(members: list[str]) -> Combiner:
    """The committee in which all have the same weight."""
    return {ANY_DAY: {"members": members, "weights": [1 / len(members)] * len(members)}}


def members_of(combiner: Combiner, blends: Blends | None = None) -> list[str]:
    """Every member that has weight on some day. A blend stands for its finalists."""
    names = [name for part in combiner.values() for name in part["members"]]
    return list(dict.fromkeys(title for name in names for title in (blends or {}).get(name, [name])))


def is_sole(combiner: Combiner) -> bool:
    """Whether it only passes on one member's forecast."""
    return len(members_of(combiner)) == 1 and "stack" not in combiner[ANY_DAY]


def combine(
    combiner: Combiner, forecasts: Mapping[str, np.ndarray], weekdays: np.ndarray, rows: np.ndarray | None = None
) -> np.ndarray:
    """The committee's point forecast from its members'. In a panel, `rows` has the series of each origin."""
    result = np.empty(weekdays.shape)
    # ANY_DAY comes first and covers everything; weekdays then overwrite their own values.
    for key, part in combiner.items():
        chosen = np.ones(weekdays.shape, bool) if key == ANY_DAY else weekdays == int(key)
        table = np.array([forecasts[name][chosen] for name in part["members"]])
        if "stack" in part:
            result[chosen] = apply_stack(part["stack"], table)
        elif "weights_by_series" in part and rows is not None:
            # A series that is new has the common weights.
            weights = np.vstack([part["weights_by_series"], part["weights"]])
            series_rows = np.minimum(rows, len(weights) - 1)[np.nonzero(chosen)[0]]
            result[chosen] = (weights[series_rows].T * table).sum(axis=0)
        else:
            result[chosen] = np.array(part["weights"]) @ table
    return result


def distribution_around(point: np.ndarray, combiner: Combiner, forecasts: Mapping[str, Forecast]) -> Forecast:
    """The committee's quantiles lie as far from its point as its members' do from theirs, on weighted average."""
    part = combiner[ANY_DAY]
    members = [forecasts[name] for name in part["members"]]
    weights = part.get("weights") or [1 / len(members)] * len(members)
    disagreement, share = np.zeros(point.shape), 0.0
    offsets: np.ndarray = np.zeros(1, np.float32)
    for weight, member in zip(weights, members, strict=True):
        disagreement += weight * (
            np.abs(member.point - point) + (0 if member.disagreement is None else member.disagreement)
        )
        if member.quantiles is not None:
            offsets = offsets + weight * (member.quantiles - member.point[..., None].astype(np.float32))
            share += weight
    return Forecast(point, point[..., None].astype(np.float32) + offsets / share if share else None, disagreement)


def combine_forecasts(combiner: Combiner, forecasts: Mapping[str, Forecast], windows: Windows) -> Forecast:
    """The committee's whole forecast."""
    names = members_of(combiner)
    if is_sole(combiner):
        return forecasts[names[0]]
    point = combine(combiner, {name: forecasts[name].point for name in names}, windows.weekdays, windows.rows)
    return distribution_around(point, combiner, forecasts)


def with_blends(forecasts: Mapping[str, Forecast], blends: Blends, windows: Windows) -> dict[str, Forecast]:
    """The forecasts, and that of each blend whose finalists are all among them."""
    whole = {name: titles for name, titles in blends.items() if set(titles) <= set(forecasts)}
    return dict(forecasts) | {
        name: combine_forecasts(mean_of(titles), forecasts, windows) for name, titles in whole.items()
    }
