"""Windows in which some inputs come from other origins, to see what each input does to a forecast."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from evoforecast.data.series.windows import Windows


@dataclass(frozen=True, eq=False)
class Spliced(Windows):
    """What has been observed is the windows' own. The calendar and each covariate come from the windows given.

    For the calendar and known covariates that holds only after the origin, so that the history stays of one piece.
    """

    calendar_from: Windows | None = None
    covariates_from: Mapping[str, Windows] = field(default_factory=dict)

    @classmethod
    def of(cls, history: Windows, calendar: Windows, covariates: Mapping[str, Windows]) -> Self:
        """Splice windows, which must be equally many and of the same series."""
        return cls(
            history._series, history.origins, history.horizon, history.gap, history.rows, None, calendar, covariates
        )

    @property
    def are_one_history(self) -> bool:
        return False

    @cached_property
    def key(self) -> str:
        donors = [self.calendar_from, *self.covariates_from.values()]
        return " ".join([self._plain().key, *(donor.key for donor in donors if donor)])

    def _plain(self) -> Windows:
        return Windows(self._series, self.origins, self.horizon, self.gap, self.rows, self._assumed)

    def _each(self, spliced: Self, change: Callable[[Windows], Windows]) -> Self:
        covariates = {name: change(donor) for name, donor in self.covariates_from.items()}
        return replace(
            spliced, calendar_from=self.calendar_from and change(self.calendar_from), covariates_from=covariates
        )

    def select(self, chosen: slice | np.ndarray) -> Self:
        return self._each(super().select(chosen), lambda donor: donor.select(chosen))

    def of_series(self, row: int) -> Self:
        return self._each(super().of_series(row), lambda donor: donor.of_series(row))

    def advanced(self, forecasts: np.ndarray) -> Self:
        return self._each(super().advanced(forecasts), lambda donor: donor.advanced(forecasts))

    def earlier(self, offsets: ArrayLike) -> tuple[Windows, np.ndarray]:  # type: ignore[override]
        return self._plain().earlier(offsets)

    def _ahead(self, offsets: ArrayLike) -> np.ndarray:
        return np.asarray(offsets) > (0 if self._assumed is None else -self._assumed.shape[1])

    def covariate(self, name: str, offsets: ArrayLike, filled: bool = True) -> np.ndarray:
        given = self.covariates_from[name].covariate(name, offsets, filled)
        if name in self._series.past:
            return given
        return np.where(self._ahead(offsets), given, super().covariate(name, offsets, filled))

    def calendar(self, attribute: str, offsets: ArrayLike) -> np.ndarray:
        plain = super().calendar(attribute, offsets)
        if self.calendar_from is None:
            return plain
        ahead = self._ahead(offsets)
        ahead = ahead.reshape(ahead.shape + (1,) * (plain.ndim - 1 - ahead.ndim))
        return np.where(ahead, self.calendar_from.calendar(attribute, offsets), plain)
