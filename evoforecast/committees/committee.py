"""A committee's settings, and fitting it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evoforecast.committees.combiner import ANY_DAY, Combination, Combiner, combine
from evoforecast.committees.stacking import fit_stack
from evoforecast.committees.votes import greedy_votes, rank_votes
from evoforecast.evaluation.metrics import losses
from evoforecast.settings import Settings

FOLDS = 5


class CommitteeKind(StrEnum):
    """How members are combined; see docs/models.md."""

    VOTE = "vote"
    WEIGHTED_VOTE = "weighted-vote"
    STACK = "stack"
    GREEDY = "greedy"


@dataclass(frozen=True)
class Evidence:
    """What a committee is fitted on. All arrays have one shape, and a missing actual is left out.

    `models` names the model of each member that does not bear its model's name.
    """

    forecasts: Mapping[str, np.ndarray]
    actual: np.ndarray
    weekdays: np.ndarray
    seed: int = 0
    models: Mapping[str, str] = field(default_factory=dict)


class Committee(Settings):
    """Of `members`, those within `tolerance` of the best are kept, and at most `best` of them."""

    kind: CommitteeKind
    members: tuple[str, ...] | None = Field(default=None, min_length=1)
    weights: tuple[Annotated[float, Field(ge=0)], ...] | None = None
    best: int | None = Field(default=None, ge=1)
    tolerance: float | None = Field(default=None, ge=0)
    per_weekday: bool = False
    metric: Literal["mae", "mse", "mape"] = "mae"

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if self.weights is None:
            return self
        one_each = len(self.weights) == len(self.members or ())
        if self.kind != CommitteeKind.WEIGHTED_VOTE or not one_each or not any(self.weights):
            raise ValueError("weights need kind 'weighted-vote' and one weight per member, not all zero.")
        return self

    def fit(self, evidence: Evidence) -> Combiner:
        """Choose the members, and how to combine them."""
        scored = np.isfinite(evidence.actual)
        parts = {ANY_DAY: scored}
        if self.per_weekday:
            parts |= {str(day): scored & (evidence.weekdays == day) for day in np.unique(evidence.weekdays[scored])}
        return {key: self._fit_part(evidence, part) for key, part in parts.items()}

    def _fit_part(self, evidence: Evidence, part: np.ndarray) -> Combination:
        names, actual = list(evidence.forecasts), evidence.actual[part]
        forecasts = np.array(list(evidence.forecasts.values()))[:, part]
        errors = losses(self.metric, actual, forecasts).mean(axis=1)
        order = np.argsort(errors, kind="stable")[: self.best]
        if self.tolerance is not None:
            order = order[errors[order] <= (1 + self.tolerance) * errors.min()]
        members = [names[number] for number in order]
        if self.kind == CommitteeKind.STACK:
            return {"members": members, "stack": fit_stack(forecasts[order], actual, evidence.seed)}
        if self.weights and self.members:
            given = dict(zip(self.members, self.weights, strict=True))
            votes = np.array([given[evidence.models.get(name, name)] for name in members])
        elif self.kind == CommitteeKind.GREEDY:
            votes = greedy_votes(forecasts[order], actual, self.metric)
        else:
            votes = rank_votes(len(order)) if self.kind == CommitteeKind.WEIGHTED_VOTE else np.ones(len(order))
        return {
            "members": [name for name, vote in zip(members, votes, strict=True) if vote],
            "weights": (votes[votes > 0] / votes.sum()).tolist(),
        }

    def cross_fit(self, evidence: Evidence) -> np.ndarray:
        """Validation forecasts, each block combined with weights from the others, so that they earn no bonus."""
        result = combine(self.fit(evidence), evidence.forecasts, evidence.weekdays)
        scored = np.flatnonzero(np.isfinite(evidence.actual))
        for block in np.array_split(scored, FOLDS) if len(scored) >= FOLDS else ():
            others = evidence.actual.copy()
            others.flat[block] = np.nan
            combiner = self.fit(replace(evidence, actual=others))
            result.flat[block] = combine(combiner, evidence.forecasts, evidence.weekdays).flat[block]
        return result
