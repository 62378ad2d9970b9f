"""Racing: every candidate gets a small budget, and only the promising ones get more."""

import math
from collections.abc import Sequence

from evoforecast.search.space import Candidate
from evoforecast.search.study import Study
from evoforecast.storage import digest

Standing = tuple[int, float]
"""Rungs short of the full budget, then the score: lower is better in both."""


class Race:
    """Successive halving across generations: a candidate goes on while it is among a rung's best so far."""

    def __init__(self, study: Study, budgets: Sequence[float], keep: float) -> None:
        self._study, self._budgets, self._keep = study, budgets, keep
        self._scores: list[dict[str, float]] = [{} for _ in budgets]
        self._candidates: dict[str, Candidate] = {}

    def __contains__(self, candidate: Candidate) -> bool:
        return digest(candidate) in self._candidates

    def enter(self, candidates: Sequence[Candidate], share: float) -> None:
        entrants = {digest(candidate): candidate for candidate in candidates}
        self._candidates |= entrants
        keys = list(entrants)
        for budget, scores in zip(self._budgets, self._scores, strict=True):
            keys = [key for key in keys if key not in scores]
            results = self._study.evaluate([self._candidates[key] for key in keys], budget, share / len(self._budgets))
            scores.update(zip(keys, results, strict=True))
            leaders = sorted(scores, key=scores.__getitem__)[: math.ceil(self._keep * len(scores))]
            keys = [key for key in leaders if math.isfinite(scores[key])]

    def standing(self, candidate: Candidate) -> Standing:
        key = digest(candidate)
        short, score = next((short, rung[key]) for short, rung in enumerate(reversed(self._scores)) if key in rung)
        return (short if math.isfinite(score) else len(self._scores), score)
