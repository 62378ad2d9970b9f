"""Which categories of a column of text the models tell apart."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from evoforecast._utils.notes import caution
from evoforecast.data.series import Series
from evoforecast.data.series.vintages import Vintages

MOST_INDICATORS = 32
"""Rarer categories share one."""
EMPTY, RARE = "(empty)", "(rare)"
MOST_NAMED = 3


def indicator(column: str, label: str) -> str:
    """Return the name of the covariate that is 1 where the column has that label, and 0 elsewhere."""
    return f"{column}={label}"


def _by_label(series: Series, column: str) -> dict[str, np.ndarray]:
    covariates = series.known | series.past
    return {name.removeprefix(indicator(column, "")): covariates[name] for name in series.categories[column]}


def _counts(members: Collection[Series], column: str, until: pd.Timestamp | None) -> dict[str, float]:
    counts: Counter[str] = Counter()
    for series in members:
        stop = None if until is None else series.times.searchsorted(until, "right")
        counts.update({label: np.nansum(values[:stop]) for label, values in _by_label(series, column).items()})
    return {label: float(counts[label]) for label in sorted(+counts, key=lambda label: (-counts[label], label))}


@dataclass(frozen=True)
class Categories:
    """What has been learned of each column of text.

    Attributes:
        shares: The share of each category that has an indicator.
        rare: The categories that share the indicator `RARE`.
    """

    shares: dict[str, dict[str, float]] = field(default_factory=dict)
    rare: dict[str, list[str]] = field(default_factory=dict)

    def extended(
        self, members: Collection[Series], until: pd.Timestamp | None = None, most: int = MOST_INDICATORS
    ) -> Self:
        """Return it with the categories that the series have had by a time. No indicator is taken away."""
        shares, rare = dict(self.shares), dict(self.rare)
        for column in next(iter(members)).categories:
            counts = _counts(members, column, until)
            # Where there were no empty cells at first, they stay gaps.
            new = self._unseen(column, counts) if shares.get(column) else list(counts)
            if column in shares and not new:
                continue
            kept = [label for label in shares.get(column, ()) if label != RARE]
            room = max(most - len(kept), 0)
            rare[column] = [*rare.get(column, ()), *new[room:]]
            amounts = {label: counts.get(label, 0.0) for label in sorted(kept + new[:room])}
            if rare[column]:
                amounts[RARE] = sum(counts.get(label, 0.0) for label in (*rare[column], RARE))
            shares[column] = {label: amount / sum(amounts.values()) for label, amount in amounts.items()}
        return self if (shares, rare) == (self.shares, self.rare) else type(self)(shares, rare)

    def _unseen(self, column: str, labels: Iterable[str]) -> list[str]:
        seen = {*self.shares[column], *self.rare[column], EMPTY}
        return [label for label in labels if label not in seen]

    def note_unseen(self, members: Collection[Series]) -> None:
        """Caution against the series' categories that have not been learned."""
        for column in self.shares:
            if unseen := self._unseen(column, _counts(members, column, None)):
                named = ", ".join(f"'{label}'" for label in unseen[:MOST_NAMED])
                caution(f"'{column}' has categories that are new to the run: {named}. They count as an average one.")

    def encode(self, series: Series) -> Series:
        """Return the series with these indicators in place of one for each of its own labels."""
        if not series.categories:
            return series
        encoded = {column: self._indicators(column, _by_label(series, column)) for column in series.categories}

        def swapped(covariates: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
            groups = (encoded.get(column) or {column: covariates[column]} for column in series.columns_of(covariates))
            return {name: values for group in groups for name, values in group.items()}

        categories = {column: list(indicators) for column, indicators in encoded.items()}
        delays = {series.indicators.get(name, name): steps for name, steps in series.delays.items()}
        vintages = {name: issues for name, issues in series.vintages.items() if name not in series.indicators}
        for column, names in series.categories.items():
            vintages |= self._issues(column, {name: series.vintages[name] for name in names if name in series.vintages})
        return replace(
            series,
            known=swapped(series.known),
            past=swapped(series.past),
            categories=categories,
            delays={name: steps for column, steps in delays.items() for name in categories.get(column, [column])},
            vintages=vintages,
        )

    def _issues(self, column: str, given: dict[str, Vintages]) -> dict[str, Vintages]:
        """A label has no entry in the issues from before it first appeared."""
        if not given:
            return {}
        every = Vintages.joined([replace(issues, values=0 * issues.values) for issues in given.values()])
        by_label = {
            name.removeprefix(indicator(column, "")): Vintages.joined([every, issues]).values
            for name, issues in given.items()
        }
        indicators = self._indicators(column, by_label)
        return {name: Vintages.of(every.steps, every.origins, values) for name, values in indicators.items()}

    def _indicators(self, column: str, given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """A category that has not been seen is a little of each that has."""
        shares, zero = self.shares[column] or {EMPTY: 1.0}, 0 * next(iter(given.values()))
        is_gap = EMPTY in given and EMPTY not in (*shares, *self.rare[column]) and given[EMPTY] > 0
        unseen = sum((given[label] for label in self._unseen(column, given)), zero)
        rare = sum((given[label] for label in (*self.rare[column], RARE) if label in given), zero)
        amounts = given | {RARE: rare}
        return {
            indicator(column, label): np.where(is_gap, np.nan, amounts.get(label, zero) + share * unseen)
            for label, share in shares.items()
        }
