"""Mixing members' own quantiles into a committee's, with weights that follow their recent losses.

Each member is tried at a few fixed shares. Every such candidate keeps a fading sum of its pinball losses, and the
weights are the mean of the candidates, in which each counts the less the further it is behind the best.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from evoforecast._utils.settings import Json
from evoforecast.data.series import Forecast, Series, Windows
from evoforecast.data.series.forecast import LEVELS
from evoforecast.ensemble.quantiles.calibration import Calibration, ForecastBatch
from evoforecast.ensemble.quantiles.forecast_log import ForecastLog
from evoforecast.models.metrics import pinball

SHARES = np.array([0.25, 0.5, 0.75, 1.0])
HALF_LIFE = 60.0
"""Of the losses, in days or in longer horizons."""
SHARPNESS = 2.5
"""A candidate that is behind by the whole loss of one day or horizon counts e to this power less."""
PRIOR_OF_A_MEMBER = 0.1
"""Of each share of a member that is in the committee's point already. The committee and an outsider have 1."""


class _Pending(NamedTuple):
    """Forecasts with losses still to come. `deciles` has the committee's and then each member's."""

    origins: np.ndarray
    rows: np.ndarray
    deciles: np.ndarray

    def select(self, chosen: np.ndarray) -> Self:
        return type(self)(*(array[chosen] for array in self))


@dataclass(frozen=True)
class Mixture:
    """The last step of an adaptive committee. It only ever takes in losses whose actuals are known at the origin.

    Attributes:
        members: The models whose quantiles are mixed in.
        priors: What each one's candidates count before any loss.
        stride: The usual number of steps between origins.
        log: The forecasts that it has given out.
        sums: For each series, the fading count of days or horizons, and then each candidate's loss in them.
        times: For each series, the position up to which those go.
        pending: The forecasts whose losses are not all known yet.
    """

    members: list[str]
    priors: list[float]
    stride: int
    log: ForecastLog
    sums: np.ndarray
    times: np.ndarray
    pending: _Pending | None = None

    @classmethod
    def start(cls, members: list[str], outsiders: list[str], windows: Windows, stride: int) -> Self | None:
        """Return a mixture that has learned nothing; None if there is nothing to mix in."""
        if not (names := [*members, *outsiders]):
            return None
        priors = [PRIOR_OF_A_MEMBER] * len(members) + [1.0] * len(outsiders)
        sums = np.zeros((0, 2 + len(names) * len(SHARES)))
        return cls(names, priors, stride, ForecastLog.empty(windows.horizon), sums, np.zeros(0, np.int64))

    def afresh(self, windows: Windows, stride: int) -> Self:
        """Return it having learned nothing, for other windows."""
        return type(self)(
            self.members, self.priors, stride, ForecastLog.empty(windows.horizon), self.sums[:0], self.times[:0]
        )

    @property
    def _candidates(self) -> np.ndarray:
        """Each candidate's share of each member."""
        return np.vstack([np.zeros(len(self.members)), np.kron(np.eye(len(self.members)), SHARES[:, None])])

    def _weights(self, sums: np.ndarray) -> np.ndarray:
        counts, losses = sums[:, :1], sums[:, 1:]
        least = losses.min(axis=1, keepdims=True)
        behind = counts * (losses - least) / np.maximum(least, 1e-300)
        belief = np.r_[1, np.repeat(self.priors, len(SHARES))] * np.exp(-SHARPNESS * np.minimum(behind, 100))
        return belief / belief.sum(axis=1, keepdims=True) @ self._candidates

    def shares(self) -> dict[str, float]:
        """Return each member's present weight, as a mean over the series."""
        return dict(zip(self.members, self._weights(self.sums).mean(axis=0).tolist(), strict=True))

    def apply(self, batch: ForecastBatch, members: list[Forecast], calibration: Calibration) -> tuple[Forecast, Self]:
        """Return the mixed forecast, and the mixture that will learn from its losses.

        The `batch` has the committee's calibrated quantiles. A member's forecast is NaN where it was not asked.
        """
        own, windows, truth, _ = batch.without_spikes()
        parts = [own, *members]
        points = np.stack([np.where(np.isnan(one.point), own.point, one.point) for one in parts], axis=1)
        every = np.stack(
            [np.asarray(own.quantiles if one.quantiles is None else one.quantiles) for one in parts], axis=1
        )
        every = np.where(np.isnan(every), every[:, :1], every).astype(np.float32)
        deciles = batch.bounds.clip(every[..., 1:-1], windows.series_rows).astype(np.float32)
        weights, mixture = self._learn(_Pending(windows.origins, windows.series_rows, deciles), truth, windows)
        point = own.point + np.einsum("wm,wms->ws", weights, points[:, 1:] - points[:, :1])
        quantiles = every[:, 0] + np.einsum("wm,wmsl->wsl", weights, every[:, 1:] - every[:, :1])
        new_log = ForecastLog.of(windows, point, np.zeros(point.shape))
        quantiles, log = calibration.kept_to_coverage(quantiles, new_log, self.log, batch)
        return Forecast(point, quantiles), replace(mixture, log=log)

    def _losses(self, known: _Pending, actual: np.ndarray) -> np.ndarray:
        """Forecasts x steps x the columns of `sums`."""
        own, levels = known.deciles[:, 0], LEVELS[1:-1]
        losses = [np.ones(actual.shape), pinball(actual, own, levels)]
        for member in range(1, known.deciles.shape[1]):
            change = known.deciles[:, member] - own
            losses += [pinball(actual, own + np.float32(share) * change, levels) for share in SHARES]
        return np.stack(losses, axis=-1)

    def _learn(self, new: _Pending, truth: Series, windows: Windows) -> tuple[np.ndarray, Self]:
        """The weights at each new forecast's origin, and the mixture as it stands after the last."""
        known = new if self.pending is None else _Pending(*map(np.concatenate, zip(self.pending, new, strict=True)))
        sums, times = np.zeros((truth.count, self.sums.shape[1])), np.zeros(truth.count, np.int64)
        sums[: len(self.sums)], times[: len(self.times)] = self.sums, self.times
        unit, origins, ends = max(truth.day, windows.horizon), np.unique(new.origins), times.copy()
        np.maximum.at(ends, new.rows, new.origins)
        decay, positions = 0.5 ** (1 / (HALF_LIFE * unit)), np.add.outer(known.origins, windows.steps)
        actual = truth.table[known.rows[:, None], np.minimum(positions, len(truth) - 1)]
        is_new = (positions > times[known.rows, None]) & (positions <= ends[known.rows, None]) & np.isfinite(actual)
        is_new &= (known.origins >= truth.first_origins[known.rows])[:, None]
        # A loss is booked at the first origin that knows of it.
        slots = np.minimum(np.searchsorted(origins, positions[is_new]), len(origins) - 1)
        counts = decay ** (origins[slots] - positions[is_new]) * self.stride / (unit * windows.horizon)
        booked = np.zeros((len(origins), *sums.shape))
        cells = slots, known.rows[np.nonzero(is_new)[0]]
        np.add.at(booked, cells, counts[:, None] * self._losses(known, actual)[is_new])
        weights, clocks, waiting = np.empty((len(new.rows), len(self.members))), times.copy(), np.zeros(sums.shape)
        for number, origin in enumerate(origins):
            waiting = waiting * decay ** (origin - origins[max(number - 1, 0)]) + booked[number]
            rows = new.rows[current := new.origins == origin]
            sums[rows] = sums[rows] * decay ** np.maximum(origin - clocks[rows, None], 0) + waiting[rows]
            clocks[rows], waiting[rows] = origin, 0
            weights[current] = self._weights(sums[rows])
        pending = known.select(positions[:, -1] > ends[known.rows])
        return weights, replace(self, sums=sums, times=ends, pending=pending)

    def pooled(self) -> Self:
        """Return it with each series knowing the others' losses too, as it may after validation."""
        return replace(self, sums=self.sums + (self.sums.sum(axis=0) - self.sums) / np.sqrt(len(self.sums)))

    def before(self, origins: np.ndarray) -> Self:
        """Return it without what came after each series' origin. Sums that hold any of that start afresh."""
        is_kept = self.times <= origins[: len(self.times)]
        pending = self.pending and self.pending.select(self.pending.origins < origins[self.pending.rows])
        sums, times = self.sums * is_kept[:, None], self.times * is_kept
        return replace(self, log=self.log.before(origins), sums=sums, times=times, pending=pending)

    def moved(self, steps: int) -> Self:
        """Return it with its positions shifted, for a series that begins so many steps earlier."""
        pending = self.pending and self.pending._replace(origins=self.pending.origins + steps)
        pending = pending and pending.select(pending.origins >= 0)
        return replace(self, log=self.log.moved(steps), times=self.times + steps, pending=pending)

    @classmethod
    def from_state(cls, state: Json) -> Self:
        """Rebuild it from its fields as plain data."""
        pending = state["pending"] and _Pending(*state["pending"])
        return cls(**state | {"log": ForecastLog.from_state(state["log"]), "pending": pending})
