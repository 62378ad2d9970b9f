"""A committee's settings, and fitting it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evoforecast._utils.settings import Settings
from evoforecast.ensemble.committees.combiner import ANY_DAY, Combination, Combiner, combine
from evoforecast.ensemble.committees.stacking import fit_stack
from evoforecast.ensemble.committees.votes import greedy_votes, rank_votes
from evoforecast.models.metrics import losses, pinball
from evoforecast.models.presets.registry import BASELINES

FOLDS = 5
MOST_NUMBERS = 100_000
"""Of each member's forecasts, a sample of this size decides its weight."""
FEWEST_ORIGINS_FOR_SERIES_WEIGHTS = 30
ORIGINS_FOR_HALF_WEIGHT = 300
"""With so many origins, a series' own weights count as much as the common ones."""
FORECASTS_FOR_HALF_WEIGHT = 150
"""In an adaptive committee with so many separate forecasts, greedy weights count as much as the prior ones."""
MOST_BEHIND_FOR_PRIOR_WEIGHT = (0.1, 0.7)
"""Where a model's prior weight has fallen to zero: with endless forecasts to judge by, and with none."""
MOST_BEHIND_IF_NAIVE = 0.05

_Loss = Callable[[np.ndarray], np.ndarray]


class CommitteeKind(StrEnum):
    """How members are combined; see docs/models.md."""

    VOTE = "vote"
    WEIGHTED_VOTE = "weighted-vote"
    STACK = "stack"
    GREEDY = "greedy"
    ADAPTIVE = "adaptive"

    @property
    def selects_greedily(self) -> bool:
        """Whether it picks its members from all finalists, one vote at a time."""
        return self in (CommitteeKind.GREEDY, CommitteeKind.ADAPTIVE)


@dataclass(frozen=True)
class Evidence:
    """What a committee is fitted on. All arrays have one shape, and a missing actual is left out.

    `models` names the model of each member that does not bear its model's name. For the pinball loss, `quantiles` has
    each member's at `levels`. In a panel, `rows` has the series of each origin; each has equally many, in a row.
    The fewer `separate_forecasts` there are, the more an adaptive committee keeps to the models' `prior_weights`.
    `own_losses` scores several forecasts of some cells by the user's own metric.
    """

    forecasts: Mapping[str, np.ndarray]
    actual: np.ndarray
    weekdays: np.ndarray
    seed: int = 0
    models: Mapping[str, str] = field(default_factory=dict)
    quantiles: Mapping[str, np.ndarray] = field(default_factory=dict)
    levels: tuple[float, ...] = ()
    rows: np.ndarray | None = None
    prior_weights: Mapping[str, float] = field(default_factory=dict)
    separate_forecasts: float = np.inf
    own_losses: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None


class Committee(Settings):
    """A committee's settings.

    Of `members`, those within `tolerance` of the best are kept, and at most `best` of them.
    """

    kind: CommitteeKind
    members: tuple[str, ...] | None = Field(default=None, min_length=1)
    weights: tuple[Annotated[float, Field(ge=0)], ...] | None = None
    best: int | None = Field(default=None, ge=1)
    tolerance: float | None = Field(default=None, ge=0)
    per_weekday: bool = False
    metric: Literal["mae", "mse", "mape", "pinball"] = "mae"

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

    def _judged(self, evidence: Evidence, names: list[str], cells: np.ndarray) -> tuple[np.ndarray, _Loss]:
        """What the metric looks at in those cells, members first, and its mean loss for each of several such."""
        actual = evidence.actual.flat[cells]
        if self.metric == "pinball":
            quantiles = np.array([evidence.quantiles[name].reshape(evidence.actual.size, -1)[cells] for name in names])
            return quantiles, lambda forecasts: pinball(actual, forecasts, evidence.levels).mean(axis=1)
        points = np.array([evidence.forecasts[name].ravel()[cells] for name in names])
        if evidence.own_losses and "metric" not in self.model_fields_set:
            return points, partial(evidence.own_losses, cells)
        return points, lambda forecasts: losses(self.metric, actual, forecasts).mean(axis=1)

    def _fit_part(self, evidence: Evidence, part: np.ndarray) -> Combination:
        names, cells = list(evidence.forecasts), np.flatnonzero(part)
        most = MOST_NUMBERS // (len(evidence.levels) if self.metric == "pinball" else 1)
        cells = cells if len(cells) <= most else np.sort(np.random.default_rng(0).choice(cells, most, replace=False))
        judged, loss = self._judged(evidence, names, cells)
        errors = loss(judged)
        order = np.argsort(errors, kind="stable")[: self.best]
        if self.tolerance is not None:
            order = order[errors[order] <= errors.min() + self.tolerance * abs(errors.min())]
        members = [names[number] for number in order]
        if self.kind == CommitteeKind.STACK:
            points = np.array([evidence.forecasts[name].ravel()[cells] for name in members])
            return {"members": members, "stack": fit_stack(points, evidence.actual.flat[cells], evidence.seed)}
        if self.weights and self.members:
            given = dict(zip(self.members, self.weights, strict=True))
            votes = np.array([given[evidence.models.get(name, name)] for name in members])
        elif self.kind.selects_greedily:
            votes = greedy_votes(judged[order], loss)
            if self.kind == CommitteeKind.ADAPTIVE:
                votes = _towards_prior(votes, members, errors[order], evidence)
        else:
            votes = rank_votes(len(order)) if self.kind == CommitteeKind.WEIGHTED_VOTE else np.ones(len(order))
        combination: Combination = {
            "members": [name for name, vote in zip(members, votes, strict=True) if vote],
            "weights": (votes[votes > 0] / votes.sum()).tolist(),
        }
        if self.kind.selects_greedily and evidence.rows is not None:
            combination["weights_by_series"] = self._weights_by_series(evidence, part, combination)
        return combination

    def _weights_by_series(self, evidence: Evidence, part: np.ndarray, common: Combination) -> np.ndarray:
        by_series = part.reshape(_series_count(evidence), -1, part.shape[1])
        weights = np.tile(common["weights"], (len(by_series), 1))
        origins = by_series.any(axis=2).sum(axis=1)
        for row in np.flatnonzero(origins >= FEWEST_ORIGINS_FOR_SERIES_WEIGHTS):
            cells = row * by_series[0].size + np.flatnonzero(by_series[row])
            votes = greedy_votes(*self._judged(evidence, common["members"], cells))
            share = origins[row] / (origins[row] + ORIGINS_FOR_HALF_WEIGHT)
            weights[row] += share * (votes / votes.sum() - weights[row])
        return weights

    def cross_fit(self, evidence: Evidence, fitted: Combiner) -> np.ndarray:
        """Validation forecasts, each block combined with weights from the others, so that they earn no bonus.

        Where there is no actual, they are those of the committee that was `fitted` on all the evidence.
        """
        result = combine(fitted, evidence.forecasts, evidence.weekdays, evidence.rows)
        scored = np.flatnonzero(np.isfinite(evidence.actual))
        in_time = scored[np.argsort(scored % (evidence.actual.size // _series_count(evidence)), kind="stable")]
        for block in np.array_split(in_time, FOLDS) if len(scored) >= FOLDS else ():
            others = evidence.actual.copy()
            others.flat[block] = np.nan
            combiner = self.fit(replace(evidence, actual=others))
            result.flat[block] = combine(combiner, evidence.forecasts, evidence.weekdays, evidence.rows).flat[block]
        return result


def _towards_prior(votes: np.ndarray, members: list[str], errors: np.ndarray, evidence: Evidence) -> np.ndarray:
    """The searches were tuned on the same span as the weights, so a lead there is partly luck.

    A model that is far behind, and chosen for its unlike errors, keeps its weight.
    """
    doubt = FORECASTS_FOR_HALF_WEIGHT / (FORECASTS_FOR_HALF_WEIGHT + evidence.separate_forecasts)
    tolerance = np.interp(doubt, (0, 1), MOST_BEHIND_FOR_PRIOR_WEIGHT)
    nearness = np.maximum(1 - (errors - errors.min()) / (tolerance * abs(errors.min()) or 1), 0)
    prior = np.array([evidence.prior_weights.get(name, 0) for name in members]) * nearness
    # Where no model clearly beats a naive forecast, that is as good a guess as any.
    prior = np.where(np.isin(members, BASELINES) & (errors <= (1 + MOST_BEHIND_IF_NAIVE) * errors.min()), 1, prior)
    if not prior.any():
        return votes
    models = np.array([evidence.models.get(name, name) for name in members])
    given_up = doubt * votes * (np.isin(models, models[prior > 0]) | (nearness > 0))
    return votes - given_up + given_up.sum() * prior / prior.sum()


def _series_count(evidence: Evidence) -> int:
    return 1 if evidence.rows is None else int(evidence.rows[-1]) + 1
