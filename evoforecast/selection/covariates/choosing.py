"""From the columns that were offered to the inputs that models read."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from evoforecast.data.preparing.sums import ChosenInputs, WeightedSum
from evoforecast.data.series.series import Series
from evoforecast.models.contract.forecaster import Task
from evoforecast.selection.covariates.formulas import Search
from evoforecast.selection.covariates.probe import FEWEST_ORIGINS, Probe, Readings, curve_of
from evoforecast.selection.covariates.ridge import ridge_sum, without_small_terms
from evoforecast.selection.covariates.screening import relevant
from evoforecast.selection.covariates.sums import SumSearch

MOST_WITHOUT_SEARCH = 12
MOST_SEARCHED = 150
"""Of more columns, the search gets those that gain most on their own."""
SUMS = 2
SMALLEST_GAIN_OF_RIDGE = 0.02
"""Over columns that are read as they are, in blocks of time that the regression has not seen."""
FEWEST_PROBES_FOR_A_SERIES, MOST_SERIES_WITH_OWN_SUMS = 60, 100


@dataclass(frozen=True)
class Chooser:
    """Chooses among the covariates of a training span.

    Attributes:
        series: That span.
        task: What is forecast.
        fixed: The columns that stay whatever they gain.
        offered: The columns of numbers to choose among.
        probes: How many candidates the search may try.
        search: What runs it.
    """

    series: Series
    task: Task
    fixed: list[str]
    offered: list[str]
    probes: int
    search: Search

    def choose(self, always: bool) -> ChosenInputs:
        """Return the inputs. Unless it is `always` to search, a few relevant columns are all kept as they are."""
        probe = self._probe()
        readings = {name: probe.readings(name) for name in self.offered}
        found, gains = relevant(probe, {name: curve_of(one) for name, one in readings.items()}, MOST_WITHOUT_SEARCH)
        best = set(sorted(gains, key=lambda name: -gains[name])[:MOST_SEARCHED]) | set(found[:MOST_WITHOUT_SEARCH])
        columns = [name for name in self.offered if name in best]
        found = [name for name in columns if name in found]
        is_few = len(found) + len(self.fixed) <= MOST_WITHOUT_SEARCH
        # Columns that do not stand out one by one may still gain together.
        if is_few and not self._ridge_gains(probe, readings, found, [name for name in columns if name not in found]):
            if not always or len(found) < 2:
                return ChosenInputs([*self.fixed, *found])
            columns = found
        readings = {name: readings[name] for name in columns}
        return self._for_panel(probe, readings) if self.series.count > 1 else self._for_one(probe, readings, found)

    def _for_one(self, probe: Probe, readings: dict[str, Readings], found: list[str]) -> ChosenInputs:
        # A column that has not stood out enters only where the ridge regression is the better for all of them.
        choices = [names for names in (self._summable(found), self._summable(readings)) if len(names) > 1]
        fits = [ridge_sum(probe, {name: readings[name] for name in names}) for names in choices]
        weights = max(fits, key=lambda fit: fit.gain).weights if fits else {}
        search = SumSearch(probe, readings, list(weights), SUMS, found)
        best = self.search("covariates", search.space, search.searcher(self.probes), search.loss)
        sums = [self._signed(f"sum {number}", [terms]) for number, terms in enumerate(best["sums"], 1)]
        if self._ridge_gains(probe, readings, best["alone"], list(weights)):
            weights = without_small_terms(weights, readings)
            sums.append(WeightedSum(self._free_name("ridge sum"), list(weights), np.array([[*weights.values()]])))
        return ChosenInputs([*self.fixed, *best["alone"]], sums)

    def _ridge_gains(self, probe: Probe, readings: dict[str, Readings], given: list[str], columns: list[str]) -> bool:
        if len(summable := self._summable(columns)) < 2:
            return False
        probe = probe.copy()
        for name in given:
            probe.include(curve_of(readings[name]))
        return ridge_sum(probe, {name: readings[name] for name in summable}).gain > SMALLEST_GAIN_OF_RIDGE

    def _probe(self, row: int | None = None) -> Probe:
        probe = Probe(self.series, self.task, row)
        for name in self.series.with_columns(self.fixed).covariates:
            probe.include(curve_of(probe.readings(name)))
        return probe

    def _summable(self, columns: Iterable[str]) -> list[str]:
        """A sum is known in advance or it is not, so it takes the commoner kind. Issue times cannot be summed."""
        known = [name for name in columns if name in self.series.known and name not in self.series.vintages]
        return max(known, [name for name in columns if name in self.series.past], key=len)

    def _free_name(self, name: str) -> str:
        return self._free_name(f"{name}'") if name in self.series.covariates else name

    def _signed(self, name: str, terms_by_series: list[list[str]]) -> WeightedSum:
        used = {term[1:] for terms in terms_by_series for term in terms}
        columns = [column for column in self.offered if column in used]
        signs = np.array(
            [[(f"+{one}" in terms) - (f"-{one}" in terms) for one in columns] for terms in terms_by_series]
        )
        # A sum and its negative say the same, and series must agree on which they have.
        signs *= np.where(signs.sum(axis=1, keepdims=True) < 0, -1, 1)
        counts = np.maximum(np.abs(signs).sum(axis=1, keepdims=True), 1)
        return WeightedSum(self._free_name(name), columns, signs / counts)

    def _own_terms(self, row: int | None, summable: list[str], probes: int) -> list[str]:
        probe = self._probe(row)
        if probe.separate_rows < FEWEST_ORIGINS:
            return []
        search = SumSearch(probe, {name: probe.readings(name) for name in summable}, summable, 1, [])
        title = "covariates" if row is None else f"covariates of series {row + 1}"
        return next(iter(self.search(title, search.space, search.searcher(probes), search.loss)["sums"]), [])

    def _for_panel(self, probe: Probe, readings: dict[str, Readings]) -> ChosenInputs:
        """Each series gets a sum of its own. Columns that still add to those are read by all."""
        summable, count, signed = self._summable(readings), self.series.count, []
        rows: list[int | None] = [*range(count)] if count <= MOST_SERIES_WITH_OWN_SUMS else [None]
        probes = max(2 * self.probes // len(rows), FEWEST_PROBES_FOR_A_SERIES)
        if len(summable) > 1 and any(terms := [self._own_terms(row, summable, probes) for row in rows]):
            signed = [self._signed("sum 1", terms)]
            summed = Probe(ChosenInputs([], signed).apply(self.series), self.task)
            probe.include(curve_of(summed.readings(signed[0].name)))
        alone = SumSearch(probe, readings, [], 0, list(readings)).forward({"alone": [], "sums": []})["alone"]
        return ChosenInputs([*self.fixed, *alone], signed)
