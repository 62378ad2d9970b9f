"""Windows in which some known covariates end early, as on a morning when their feed has failed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from evoforecast.data.series.windows import Windows, same_phase

DAYS_AVERAGED = 7


class Estimate(NamedTuple):
    """The last offset at which a covariate is at hand, and for each later step the weights of its `guesses`."""

    last: int
    weights: np.ndarray


def guesses(windows: Windows, name: str, last: int, periods: tuple[int, int]) -> np.ndarray:
    """Windows x the steps after offset `last` x guesses at a covariate there, from its values up to that offset."""
    (day, week), steps = periods, np.arange(1, windows.reach - last + 1)

    def at(offsets: ArrayLike) -> np.ndarray:
        return windows.covariate(name, last + np.asarray(offsets))

    days, weeks = at(same_phase(steps, day, DAYS_AVERAGED)), at(same_phase(steps, week, 2))
    changes = at([0]) - at([-day]), (at(-np.arange(day)) - at(-week - np.arange(day))).mean(axis=1, keepdims=True)
    every = [
        days[..., 0],
        days[..., 0] + changes[0],
        days.mean(axis=-1),
        weeks.mean(axis=-1),
        weeks[..., 0] + changes[1],
    ]
    return np.stack(every, axis=-1)


@dataclass(frozen=True, eq=False)
class Outage(Windows):
    """Beyond its last offset, each covariate in `values` is read from there, as windows x the later steps."""

    lasts: Mapping[str, int] = field(default_factory=dict)
    values: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, windows: Windows, estimates: Mapping[str, Estimate], periods: tuple[int, int]) -> Self:
        """Return the windows with estimates in the place of those covariates' later values."""
        values = {
            name: (guesses(windows, name, last, periods) * weights).sum(axis=-1)
            for name, (last, weights) in estimates.items()
        }
        return cls.on(windows, {name: estimate.last for name, estimate in estimates.items()}, values)

    @classmethod
    def on(cls, windows: Windows, lasts: Mapping[str, int], values: Mapping[str, np.ndarray]) -> Self:
        """Return the windows with those later values."""
        return cls(windows._series, windows.origins, windows.horizon, windows.gap, windows.rows, None, lasts, values)

    @property
    def are_one_history(self) -> bool:
        return False

    @cached_property
    def key(self) -> str:
        return f"{self._plain().key} {self.lasts} {[hash(values.tobytes()) for values in self.values.values()]}"

    def _plain(self) -> Windows:
        return Windows(self._series, self.origins, self.horizon, self.gap, self.rows, self._assumed)

    def select(self, chosen: slice | np.ndarray) -> Self:
        return replace(super().select(chosen), values={name: values[chosen] for name, values in self.values.items()})

    def earlier(self, offsets: ArrayLike) -> tuple[Windows, np.ndarray]:  # type: ignore[override]
        return self._plain().earlier(offsets)

    def covariate(self, name: str, offsets: ArrayLike, filled: bool = True) -> np.ndarray:
        given = super().covariate(name, offsets, filled)
        if name not in self.values:
            return given
        beyond = np.asarray(offsets) + (0 if self._assumed is None else self._assumed.shape[1]) - self.lasts[name] - 1
        return np.where(beyond >= 0, self.values[name].take(beyond, axis=1, mode="clip"), given)
