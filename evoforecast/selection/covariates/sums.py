"""The genetic search for columns and signed sums, which starts from what forward selection finds."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from evoforecast.search import Choice, Flag, Genetic, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.search.space import Candidate
from evoforecast.selection.covariates.probe import Curve, Probe, Readings, curve_of
from evoforecast.selection.covariates.ridge import ridge_sum

COST_OF_AN_INPUT, COST_OF_A_TERM = 0.004, 0.0002
"""In the logarithm of the probe's error. The models pay for each input, and hardly at all for a term of a sum."""
MOST_ALONE = 6
FLIPS, SUMS_REMEMBERED = 2.0, 200
_SIGNS = Choice([0, 1, 0, -1])
"""In Gray code, either sign is one flip from none."""


class SumSearch:
    """Scores a candidate, which has the columns read `alone`, and `sums` of columns with a sign before each name."""

    def __init__(
        self, probe: Probe, readings: dict[str, Readings], summable: list[str], sums: int, alone: list[str]
    ) -> None:
        self._probe, self._summable, self._alone = probe, summable, alone
        self._curves = {name: curve_of(readings[name]) for name in alone}
        self._table = np.array([readings[name].ravel() for name in summable], np.float32)
        self._places = {name: place for place, name in enumerate(summable)}
        self._sums = sums if len(summable) > 1 else 0
        self._sum_curve = lru_cache(SUMS_REMEMBERED)(self._new_sum_curve)
        genes: dict[str, Dimension] = {f"alone:{name}": Flag() for name in alone}
        genes |= {f"{number}:{name}": _SIGNS for number in range(self._sums) for name in summable}
        self.space = Space(genes, self._express)

    def _express(self, genes: Candidate) -> Candidate:
        sums: list[list[str]] = [[] for _ in range(self._sums)]
        alone = []
        for gene, value in genes.items():
            if value:
                part, _, name = gene.partition(":")
                if part == "alone":
                    alone.append(name)
                else:
                    sums[int(part)].append("+-"[value < 0] + name)
        return {"alone": alone, "sums": [terms for terms in sums if terms]}

    @staticmethod
    def genes_of(candidate: Candidate) -> Candidate:
        """Return the genes that a candidate has switched on."""
        terms = [(number, term) for number, one in enumerate(candidate["sums"]) for term in one]
        signs = {f"{number}:{term[1:]}": int(f"{term[0]}1") for number, term in terms}
        return {f"alone:{name}": True for name in candidate["alone"]} | signs

    def _new_sum_curve(self, terms: tuple[str, ...]) -> Curve:
        signs = np.array([int(f"{term[0]}1") for term in terms], np.float32)
        return curve_of((signs @ self._table[[self._places[term[1:]] for term in terms]]).reshape(3, -1))

    def curves(self, candidate: Candidate) -> list[Curve]:
        """Return the curve of each of a candidate's inputs."""
        return [self._curves[name] for name in candidate["alone"]] + [
            self._sum_curve(tuple(one)) for one in candidate["sums"]
        ]

    def loss(self, candidate: Candidate) -> float:
        """Return the logarithm of the error that is left, as a share of that without it, plus what it costs."""
        chosen = candidate | {"alone": candidate["alone"][:MOST_ALONE]}
        curves, inputs = self.curves(chosen), len(candidate["alone"]) + len(candidate["sums"])
        left = 1 - self._probe.gain(np.vstack(curves)) if curves else 1
        # With few rows, chance alone gains more.
        chance = 1 / self._probe.separate_rows
        cost = inputs * (COST_OF_AN_INPUT + 7 * chance) + sum(map(len, candidate["sums"])) * (
            COST_OF_A_TERM + chance / 2
        )
        return round(math.log(max(left, 1e-6)) / 2 + cost, 6)

    def forward(self, candidate: Candidate) -> Candidate:
        """Return the candidate with the best column added for as long as that pays."""
        while len(candidate["alone"]) < MOST_ALONE and self._alone:
            probe = self._probe.copy()
            for curve in self.curves(candidate):
                probe.include(curve)
            best = max(self._alone, key=lambda name: probe.gain(self._curves[name]))
            longer = candidate | {"alone": [name for name in self._alone if name in (best, *candidate["alone"])]}
            if self.loss(longer) >= self.loss(candidate):
                break
            candidate = longer
        return candidate

    def _greedy_sum(self, earlier: Candidate) -> list[str]:
        """Change one sign at a time, for the straight line through the departures that gains most."""
        probe = self._probe.copy()
        for curve in self.curves(earlier):
            probe.include(curve)
        now, _, usual = self._table.reshape(len(self._table), 3, -1).transpose(1, 0, 2)
        rest = probe.rest_of(now - usual).astype(np.float64)
        products, moments = rest @ rest.T, rest @ probe.target / np.linalg.norm(probe.target)
        signs, best = np.zeros(len(rest)), 0.0
        while True:
            changes = np.array([[0], [1], [-1]]) - signs
            sizes = signs @ products @ signs + 2 * changes * (products @ signs) + changes**2 * np.diag(products)
            gains = (signs @ moments + changes * moments) ** 2 / np.maximum(sizes, 1e-9 * np.trace(products) + 1e-30)
            terms = np.abs(signs).sum() + np.abs(signs + changes) - np.abs(signs)
            scores = np.where(terms > 0, -np.log1p(-np.minimum(gains, 1 - 1e-6)) / 2 - COST_OF_A_TERM * terms, 0).round(
                9
            )
            move, place = np.unravel_index(scores.argmax(), scores.shape)
            if scores[move, place] <= best:
                break
            signs[place], best = signs[place] + changes[move, place], scores[move, place]
        return ["+-"[int(sign < 0)] + name for name, sign in zip(self._summable, signs, strict=True) if sign]

    def _ridge_signs(self) -> Iterator[Candidate]:
        """The signs of a ridge regression's largest weights."""
        readings = dict(zip(self._summable, self._table.reshape(len(self._table), 3, -1), strict=True))
        weights = ridge_sum(self._probe, readings).weights
        for bar in np.quantile(np.abs([*weights.values()]), (0, 0.5, 0.75)):
            yield {
                "alone": [],
                "sums": [["+-"[weight < 0] + name for name, weight in weights.items() if abs(weight) >= bar]],
            }

    def starts(self) -> Iterator[Candidate]:
        """Yield what the simple methods find: columns, sums built one term at a time, and means of the best columns."""
        nothing: Candidate = {"alone": [], "sums": []}
        yield from (nothing, columns := self.forward(nothing))
        for candidate in (nothing, columns) if self._sums else ():
            for _ in range(self._sums):
                candidate = candidate | {"sums": list(filter(None, [*candidate["sums"], self._greedy_sum(candidate)]))}
                yield from (candidate, self.forward(candidate))
        if self._sums:
            yield from map(self.forward, self._ridge_signs())
        ranked = (
            sorted(self._summable, key=lambda name: self.loss(nothing | {"sums": [[f"+{name}"]]})) if self._sums else []
        )
        for count in sorted({min(count, len(ranked)) for count in (1, 2, 4, 8, len(ranked))} - {0}):
            yield nothing | {"sums": [[f"+{name}" for name in self._summable if name in ranked[:count]]]}

    def searcher(self, probes: int) -> Genetic:
        """Return the genetic algorithm. Its first generation is all starts, since a random sum is no use."""
        starts = [self.genes_of(candidate) for candidate in sorted(self.starts(), key=self.loss)]
        population = len({repr(genes) for genes in starts})
        return Genetic(
            trials=probes, population=max(population, 4), elite=max(population // 2, 1), screening=1,
            mutation=min(FLIPS / self.space.bits, 0.2), start=tuple(starts),
        )  # fmt: skip
