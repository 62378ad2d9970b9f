"""Several series on one grid, for models that learn across them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast.data.series.filling import fill_from_past
from evoforecast.data.series.scaling import Scale
from evoforecast.data.series.series import Series
from evoforecast.data.series.vintages import Vintages

MOST_TYPICAL_VALUES = 1_000_000
FEWEST_VALUES_FOR_SCALE = 8
OUTGROWN_SPREAD = 4
"""A series has outgrown its scale when its root mean square on it is larger than this."""


@dataclass(frozen=True, eq=False)
class Panel(Series):
    """A `Series` whose arrays have a row for each of `names`, and are NaN where that series has not begun or has ended.

    Each target is on its own scale in `scales`, so that no series outweighs another. `warm_up` has the position from
    which each can be an origin: neither its scale nor its filling rests on a later value.
    """

    names: tuple[str, ...] = ()
    scales: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    warm_up: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def count(self) -> int:
        return len(self.names)

    @cached_property
    def filled(self) -> np.ndarray:
        if not np.isnan(self.y).any():
            return self.y
        filled = self.y.copy()
        for number, row in enumerate(filled):
            row[:] = self._filled_row(number)
            # Before a series begins, its first season is repeated, so that a young series has lags.
            first = int(np.isfinite(row).argmax())
            row[:first] = row[first + np.arange(-first, 0) % min(self.season, len(row) - first)]
        return np.nan_to_num(filled, copy=False)

    @property
    def typical_values(self) -> np.ndarray:
        return self.filled[:: -(-self.y.size // MOST_TYPICAL_VALUES)]

    @cached_property
    def covariates(self) -> dict[str, np.ndarray]:
        return {
            name: np.array([fill_from_past(row, self.day) for row in rows]) if np.isnan(rows).any() else rows
            for name, rows in (self.known | self.past).items()
        }

    @property
    def first_origins(self) -> np.ndarray:
        return self.warm_up

    def member(self, row: int) -> Series:
        """Return one series on its own, on its scale in the panel, from its first value to its last."""
        arrays = {
            "y": self.y[row],
            "suspect": None if self.suspect is None else self.suspect[row],
            "known": {name: values[row] for name, values in self.known.items()},
            "past": {name: values[row] for name, values in self.past.items()},
        }
        whole = Series(**{name: getattr(self, name) for name in Series.__dataclass_fields__} | arrays)
        present = np.flatnonzero(np.isfinite(whole.y))
        return whole.between(int(present[0]), int(present[-1]) + 1)

    def in_units(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        shift, unit = (column.reshape(-1, *[1] * (values.ndim - 1)) for column in self.scales[rows].T)
        return values * unit + shift

    @property
    def units(self) -> np.ndarray:
        return self.scales[:, 1]

    @property
    def scales_by_name(self) -> dict[str, list[float]]:
        return dict(zip(self.names, self.scales.tolist(), strict=True))

    def scaled_by_first(self, count: int, known: Mapping[str, list[float]] | None = None) -> Self:
        """Scale each target as `known` says, or else by its values among the first `count` times.

        A series that has too few there takes the scale of its first season.
        """
        scales, warm_up = np.empty((self.count, 2)), np.empty(self.count, np.int64)
        needed = max(self.season, FEWEST_VALUES_FOR_SCALE)
        y = self.in_units(self.y, np.arange(self.count))
        for row, name in enumerate(self.names):
            observed = np.flatnonzero(np.isfinite(y[row]))
            enough = observed[min(needed, len(observed)) - 1] if len(observed) else len(self)
            scales[row] = (known or {}).get(name) or Scale.of(y[row, : max(count, enough + 1)])
            warm_up[row] = enough
        return replace(self, y=(y - scales[:, :1]) / scales[:, 1:], scales=scales, warm_up=warm_up)

    @property
    def outgrown(self) -> np.ndarray:
        """Which series have left their scale so far that they would outweigh the others, as one that wakes does."""
        squares = np.nan_to_num(self.y) ** 2
        # A glitch or two is no new level.
        squares[np.arange(self.count)[:, None], np.argpartition(squares, -2, axis=1)[:, -2:]] = 0
        return squares.sum(axis=1) > OUTGROWN_SPREAD**2 * np.isfinite(self.y).sum(axis=1)

    def rescaled(self) -> Self:
        """Return the panel with a new scale, from all its values, for each series that has outgrown its own."""
        if not (outgrown := self.outgrown).any():
            return self
        kept = {
            name: scale for (name, scale), grown in zip(self.scales_by_name.items(), outgrown, strict=True) if not grown
        }
        return replace(self.scaled_by_first(len(self), kept), warm_up=self.warm_up)

    @classmethod
    def of(cls, members: Mapping[str, Series]) -> Self:
        """Series of one step and with the same covariates, unscaled, on the grid that spans them all."""
        first = next(iter(members.values()))
        times = [series.times for series in members.values()]
        grid = pd.date_range(
            min(index[0] for index in times), max(index[-1] for index in times), freq=first.freq, unit="us"
        )
        Limit.PANEL_VALUES.check(len(grid) * len(members), f"The series span {len(grid):,} steps")
        starts = grid.get_indexer([index[0] for index in times])
        for (name, series), place in zip(members.items(), starts, strict=True):
            if series.freq != first.freq or place < 0:
                raise InputError(f"Series '{name}' does not share the others' steps of {first.freq}. Give --freq.")
        observed = max(place + len(series) for series, place in zip(members.values(), starts, strict=True))

        def stacked(arrays: list[np.ndarray], length: int) -> np.ndarray:
            table = np.full((len(arrays), length), np.nan)
            for row, (values, place) in enumerate(zip(arrays, starts, strict=True)):
                table[row, place : place + len(values)] = values
            return table

        earliest = list(members.values())[int(starts.argmin())]
        frame = earliest.extended(len(grid) - len(earliest))
        return cls(
            **frame.fields()
            | {
                "y": stacked([series.y for series in members.values()], observed),
                "known": {
                    name: stacked([series.known[name] for series in members.values()], len(grid))
                    for name in first.known
                },
                "past": {
                    name: stacked([series.past[name] for series in members.values()], observed) for name in first.past
                },
                "vintages": _shared_vintages(list(members.values()), starts, len(grid)),
            },
            names=tuple(members),
            scales=np.tile([0.0, 1.0], (len(members), 1)),
            warm_up=starts,
        )


def _shared_vintages(members: list[Series], starts: np.ndarray, length: int) -> dict[str, Vintages]:
    """All series share such a source, so the one that begins first and the one that ends last have all of it."""
    ends = starts + [len(series.times) for series in members]
    numbers = dict.fromkeys([int(starts.argmin()), int(ends.argmax())])
    return {
        name: Vintages.joined(
            [members[number].vintages[name].moved(np.arange(length) + starts[number]) for number in numbers]
        )
        for name in members[0].vintages
    }
