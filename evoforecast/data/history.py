"""The data that a fitted model holds: as it was observed, and as its members read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from evoforecast._utils.caching import PickledWithoutCaches
from evoforecast.data.observed import Observed
from evoforecast.data.preparing.categories import Categories
from evoforecast.data.preparing.days_off import kept_days
from evoforecast.data.preparing.repairs import ALL_REPAIRS, Repair
from evoforecast.data.preparing.stuck import Doubt, doubts_on
from evoforecast.data.preparing.sums import ChosenInputs
from evoforecast.data.series import Panel, Series
from evoforecast.data.series.bounds import Bounds
from evoforecast.data.series.local_clock import on_local_clock

Name = str | None
"""A series' name. The one series of a single run, and the one model of a pooled run, go by None."""
_BEHIND_SERIES = {"observed", "categories", "until"}


class Cleaning(Protocol):
    """What `clean` has learned on the training span."""

    def clean(self, y: np.ndarray) -> Any:
        """Return the repaired `values`, and the `reasons` for each."""


@dataclass(frozen=True)
class History(PickledWithoutCaches):
    """One series or several, with all that turns them into the members' inputs. Each step reads only the past.

    Attributes:
        observed: Each series as it was given. Those that joined after tuning come last.
        bounds: Of the target, in the data's units.
        categories: The categories that models tell apart.
        repairs: The kinds of `Repair` that are made.
        scales: In a panel, the shift and unit of each series, by name.
        cleaner: What repairs the inputs further, if anything does.
        local_clock: Whether members work on the local clock. Those of run format 1 do not.
        until: For a forecast from another origin than a series' last value, that origin.
        chosen: What members read in the place of the covariates, if they were chosen among many.
    """

    observed: Mapping[Name, Observed]
    bounds: Bounds
    categories: Categories = field(default_factory=Categories)
    repairs: tuple[str, ...] = ALL_REPAIRS
    scales: dict[str, list[float]] = field(default_factory=dict)
    cleaner: Cleaning | None = None
    local_clock: bool = True
    until: Mapping[Name, pd.Timestamp] = field(default_factory=dict)
    chosen: ChosenInputs | None = None

    @classmethod
    def of(cls, observed: Mapping[Name, Observed], repairs: tuple[str, ...] = ALL_REPAIRS) -> Self:
        """Return a history without bounds, in which all of the data's categories count."""
        endless = np.full(len(observed), np.inf)
        categories = Categories().extended([one.series for one in observed.values()])
        return cls(observed, Bounds(-endless, endless), categories, repairs)

    def changed(self, **changes: Any) -> Self:
        """Return a copy with some fields changed. Its `series` is shared where that stays the same."""
        history = replace(self, **changes)
        if not _BEHIND_SERIES & changes.keys():
            vars(history).update(usable=self.usable, series=self.series)
        return history

    @cached_property
    def rows(self) -> dict[Name, int]:
        """Each series' row, by name."""
        return {name: row for row, name in enumerate(self.observed)}

    @cached_property
    def usable(self) -> dict[Name, Series]:
        """Each series up to its origin, without its excluded values."""
        return {name: observed.usable(self.until.get(name)) for name, observed in self.observed.items()}

    def series_of(self, name: Name) -> Series:
        """Return one series on its own, with the indicators that models read."""
        return self.categories.encode(self.usable[name])

    @cached_property
    def series(self) -> Series:
        """All series on one grid, in the data's units."""
        members = {str(name): self.series_of(name) for name in self.observed}
        return Panel.of(members) if len(members) > 1 else members.popitem()[1]

    def _on_clock(self, series: Series) -> Series:
        return on_local_clock(series) if self.local_clock else series

    @cached_property
    def offered(self) -> Series:
        """`series` on the members' clock. It has the columns of any sums, where `truth` has the sums."""
        return self._on_clock(self.series)

    @cached_property
    def truth(self) -> Series:
        """The original values, on the members' clock and scale. Errors are measured against these."""
        view = self.chosen.apply(self.offered) if self.chosen else self.offered
        view = view.scaled_by_first(len(view), self.scales) if isinstance(view, Panel) else view
        return view if Repair.SPIKES in self.repairs else replace(view, keeps_spikes=True)

    @cached_property
    def origins(self) -> np.ndarray:
        """The position in `truth` of each series' last step."""
        ends = pd.DatetimeIndex([series.last_time for series in self.usable.values()])
        return np.minimum(self.truth.times.searchsorted(ends), len(self.truth) - 1)

    @cached_property
    def doubts(self) -> np.ndarray:
        """The `Doubt` on each value of `series.table`."""
        series = self.series
        doubts = np.zeros(series.table.shape, np.int8)
        for row, observed in enumerate(self.observed.values()) if Repair.STUCK in self.repairs else ():
            doubts[row] = doubts_on(series.table[row], series.day)
            if observed.doubts is not None:
                of_parts = pd.Series(observed.doubts, observed.series.times[: len(observed.doubts)])
                doubts[row] = np.maximum(doubts[row], of_parts.reindex(series.times[: len(series)], fill_value=0))
        return doubts

    @cached_property
    def sound(self) -> Series:
        """`truth` with its stuck values missing. A model learns from its errors against these."""
        if not (self.doubts == Doubt.STUCK).any():
            return self.truth
        marks = replace(self.series, y=self.doubts.reshape(self.series.y.shape), known={}, past={}, vintages={})
        doubts = self._on_clock(marks).y
        y = np.where(doubts == Doubt.STUCK, np.nan, self.truth.y)
        return replace(self.truth, y=y, suspect=doubts == Doubt.SUSPECT)

    @cached_property
    def inputs(self) -> Series:
        """What the members read: `sound`, after any cleaning."""
        return replace(self.sound, y=self.cleaner.clean(self.sound.y).values) if self.cleaner else self.sound

    @cached_property
    def scaled_bounds(self) -> Bounds:
        """The bounds on the scale of `truth`."""
        return self.bounds.on_scale_of(self.truth)

    @property
    def bounds_by_name(self) -> dict[Name, list[float]]:
        """Each series' lowest and highest value."""
        return dict(zip(self.observed, np.column_stack(self.bounds).tolist(), strict=True))

    def in_units(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Convert forecasts to the data's units, within the bounds. `rows` has the series of each."""
        return self.bounds.clip(self.truth.in_units(values, rows), rows)

    def with_observed(self, observed: Mapping[Name, Observed]) -> Self:
        """Return the history with more rows of some series. One that is new gets the usual bounds."""
        every = {**self.observed, **observed}
        joined = len(every) - len(self.observed)
        bounds = Bounds(*(np.r_[side, np.full(joined, np.median(side))] for side in self.bounds))
        return replace(self, observed=every, bounds=bounds)

    def with_categories(self, until: pd.Timestamp, afresh: bool = False) -> Self:
        """Return the history having learned the categories up to a time."""
        categories = (Categories() if afresh else self.categories).extended(self.usable.values(), until)
        return self if categories == self.categories else replace(self, categories=categories)

    def with_days_off(self, known_rows: int) -> Self:
        """Return the history having learned which further days its series keep as holidays, from so many rows."""
        if not (days := kept_days(self.truth.head(known_rows)) if self.series.country else []):
            return self
        observed = {name: replace(one, series=one.series.with_holidays(days)) for name, one in self.observed.items()}
        return replace(self, observed=observed)

    def with_chosen(self, chosen: ChosenInputs) -> Self:
        """Return the history with those inputs, and without the columns that they do not need."""

        def narrowed(one: Observed) -> Observed:
            series = one.series.with_columns(chosen.columns)
            dropped = (one.series.known | one.series.past).keys() - (series.known | series.past).keys()
            return replace(one, series=series, rows=one.rows.drop(columns=list(dropped), errors="ignore"))

        shares = {name: found for name, found in self.categories.shares.items() if name in chosen.alone}
        rare = {name: self.categories.rare[name] for name in shares}
        observed = {name: narrowed(one) for name, one in self.observed.items()}
        return replace(
            self, observed=observed, categories=Categories(shares, rare), chosen=chosen if chosen.sums else None
        )

    def rescaled(self, reach: int) -> Self:
        """Return it with a scale for each pooled series that is new, or has outgrown its own by more than spikes."""
        scales = self.sound.without_spikes(reach).rescaled().scales_by_name if self.scales else {}
        return self if scales == self.scales else self.changed(scales=scales)

    def for_training(self, reach: int) -> Self:
        """Return it with the categories and scales that a fit on all its rows has."""
        return self.with_categories(self.series.last_time).rescaled(reach)
