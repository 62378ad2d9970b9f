"""Choosing and combining members from their validation forecasts, without retraining them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evoforecast.committees.stacking import apply_stack, fit_stack
from evoforecast.committees.votes import greedy_votes, rank_votes
from evoforecast.evaluation.metrics import losses
from evoforecast.settings import Settings

KINDS = ("vote", "weighted-vote", "stack", "greedy")
FOLDS = 5
ANY_DAY = "any"

Forecasts = Mapping[str, np.ndarray]
Combiner = dict[str, dict[str, Any]]
"""By weekday number, or under `ANY_DAY`: the members, and their `weights` or their `stack`."""


class Committee(Settings):
    """Of `members`, those within `tolerance` of the best are kept, and at most `best` of them."""

    kind: Literal["vote", "weighted-vote", "stack", "greedy"]
    members: tuple[str, ...] | None = Field(default=None, min_length=1)
    weights: tuple[Annotated[float, Field(ge=0)], ...] | None = None
    best: int | None = Field(default=None, ge=1)
    tolerance: float | None = Field(default=None, ge=0)
    per_weekday: bool = False
    metric: Literal["mae", "mse", "mape"] = "mae"

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if self.weights is not None and (
            self.kind != "weighted-vote" or len(self.weights) != len(self.members or ()) or not any(self.weights)
        ):
            raise ValueError("weights need kind 'weighted-vote' and one weight per member, not all zero.")
        return self

    def fit(self, forecasts: Forecasts, actual: np.ndarray, weekdays: np.ndarray, seed: int) -> Combiner:
        """All arrays have one shape. Values with a missing actual are left out."""
        names, table, scored = list(forecasts), np.array(list(forecasts.values())), np.isfinite(actual)
        parts = {ANY_DAY: scored}
        if self.per_weekday:
            parts |= {str(day): scored & (weekdays == day) for day in np.unique(weekdays[scored])}
        return {key: self._fit_part(names, table[:, part], actual[part], seed) for key, part in parts.items()}

    def _fit_part(self, names: list[str], forecasts: np.ndarray, actual: np.ndarray, seed: int) -> dict[str, Any]:
        errors = losses(self.metric, actual, forecasts).mean(axis=1)
        order = np.argsort(errors, kind="stable")[: self.best]
        if self.tolerance is not None:
            order = order[errors[order] <= (1 + self.tolerance) * errors.min()]
        members = [names[number] for number in order]
        if self.kind == "stack":
            return {"members": members, "stack": fit_stack(forecasts[order], actual, seed)}
        if self.weights and self.members:
            votes = np.array([self.weights[self.members.index(name.partition("#")[0])] for name in members])
        elif self.kind == "greedy":
            votes = greedy_votes(forecasts[order], actual, self.metric)
        else:
            votes = rank_votes(len(order)) if self.kind == "weighted-vote" else np.ones(len(order))
        return {
            "members": [name for name, vote in zip(members, votes, strict=True) if vote],
            "weights": (votes[votes > 0] / votes.sum()).tolist(),
        }

    def cross_fit(self, forecasts: Forecasts, actual: np.ndarray, weekdays: np.ndarray, seed: int) -> np.ndarray:
        """Validation forecasts, each block combined with weights from the others, so that they earn no bonus."""
        result = combine(self.fit(forecasts, actual, weekdays, seed), forecasts, weekdays)
        scored = np.flatnonzero(np.isfinite(actual))
        for block in np.array_split(scored, FOLDS) if len(scored) >= FOLDS else ():
            others = actual.copy()
            others.flat[block] = np.nan
            result.flat[block] = combine(self.fit(forecasts, others, weekdays, seed), forecasts, weekdays).flat[block]
        return result


def sole(member: str) -> Combiner:
    return {ANY_DAY: {"members": [member], "weights": [1.0]}}


def members_of(combiner: Combiner) -> list[str]:
    return list(dict.fromkeys(name for part in combiner.values() for name in part["members"]))


def combine(combiner: Combiner, forecasts: Forecasts, weekdays: np.ndarray) -> np.ndarray:
    result = np.empty(weekdays.shape)
    # ANY_DAY comes first and covers everything; weekdays then overwrite their own values.
    for key, part in combiner.items():
        chosen = np.ones(weekdays.shape, bool) if key == ANY_DAY else weekdays == int(key)
        table = np.array([forecasts[name][chosen] for name in part["members"]])
        result[chosen] = apply_stack(part["stack"], table) if "stack" in part else np.array(part["weights"]) @ table
    return result
