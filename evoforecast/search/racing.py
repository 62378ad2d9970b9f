"""Racing: every candidate gets a small budget, and only the promising ones get more."""

import math
from collections import defaultdict
from collections.abc import Sequence

from evoforecast.search.space import Candidate
from evoforecast.search.study import Study
from evoforecast.storage import digest

Standing = tuple[int, float]
"""Rungs short of the full budget, then the score: lower is better in both."""


class Race:
    """Successive halving across generations: a candidate goes on while it is among a rung's best so far.

    Candidates that differ in a setting named in `heats` race apart, so that slow starters get their chance.
    """

    def __init__(self, study: Study, budgets: Sequence[float], keep: float, heats: Sequence[str]) -> None:
        self._study, self._budgets, self._keep, self._heats = study, budgets, keep, heats
        self._scores: list[dict[str, float]] = [{} for _ in budgets]
        self._candidates: dict[str, Candidate] = {}

    def enter(self, candidates: Sequence[Candidate], share: float) -> None:
        entrants = {digest(candidate): candidate for candidate in candidates}
        self._candidates |= entrants
        keys = list(entrants)
        for budget, scores in zip(self._budgets, self._scores, strict=True):
            keys = [key for key in keys if key not in scores]
            results = self._study.evaluate([self._candidates[key] for key in keys], budget, share / len(self._budgets))
            scores.update(zip(keys, results, strict=True))
            heats = defaultdict(list)
            for key in sorted(scores, key=scores.__getitem__):
                heats[repr([self._candidates[key].get(name) for name in self._heats])].append(key)
            leaders = (key for heat in heats.values() for key in heat[: math.ceil(self._keep * len(heat))])
            keys = [key for key in leaders if math.isfinite(scores[key])]

    def standing(self, candidate: Candidate) -> Standing:
        key = digest(candidate)
        short, score = next((short, rung[key]) for short, rung in enumerate(reversed(self._scores)) if key in rung)
        return (short if math.isfinite(score) else len(self._scores), score)
