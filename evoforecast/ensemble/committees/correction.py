"""An adaptive committee's correction: a regression of its own errors, renewed at every origin.

A model that was fitted once drifts out of date. Each series therefore learns, from the errors that are known so far,
which members to trust more, how much of its latest errors will last, and whether it strays too far from the last days.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from evoforecast._utils.settings import Json
from evoforecast.data.series import Series, Windows, outcomes
from evoforecast.data.series.windows import same_phase
from evoforecast.ensemble.committees.fallback import naive_share
from evoforecast.ensemble.quantiles.calibration import ForecastBatch
from evoforecast.ensemble.quantiles.forecast_log import ForecastLog, recent_errors
from evoforecast.ensemble.quantiles.shape import usual_errors

SMALL_ERROR = 0.7
"""Larger errors, in units of the expected size, are weighed down, so that the regression follows the median."""
LARGEST_TERM = 8.0
DISTANCE_WEIGHT = 0.3
FADING_POWER = 4
"""Refitting on more data does what the correction did. It keeps the old data's share, to this power."""


class _Pending(NamedTuple):
    """Forecasts with errors still to learn from. `terms` and `shift`, the correction made, are in units of `scale`."""

    origins: np.ndarray
    rows: np.ndarray
    point: np.ndarray
    scale: np.ndarray
    shift: np.ndarray
    terms: np.ndarray

    def select(self, chosen: np.ndarray) -> Self:
        return type(self)(*(array[chosen] for array in self))


class _Equations(NamedTuple):
    """Each series' normal equations, over the errors up to its position in `times`."""

    times: np.ndarray
    products: np.ndarray
    moments: np.ndarray

    def with_room_for(self, series: int, terms: int) -> Self:
        """A copy, in which series that are new have learned nothing."""
        empty = np.zeros(series, np.int64), np.zeros((series, terms, terms)), np.zeros((series, terms))
        for new, old in zip(empty, self, strict=True) if len(self.times) else ():
            new[: len(old)] = old
        return type(self)(*empty)

    def coefficients(self, rows: np.ndarray, prior: float) -> np.ndarray:
        penalty = prior * np.eye(self.moments.shape[1])
        return np.linalg.solve(self.products[rows] + penalty, self.moments[rows, :, None])[..., 0]


def _distances(point: np.ndarray, windows: Windows, series: Series) -> list[np.ndarray]:
    """How far the forecast lies from its own mean, and from the values that a naive one would repeat."""
    last_days = windows.target(same_phase(windows.steps, series.day, 7))
    last_season = windows.target(same_phase(windows.steps, series.season))
    references = [point.mean(axis=1, keepdims=True), windows.target([0]), last_season]
    return [point - reference for reference in (*references, last_days[..., 0], last_days.mean(axis=-1))]


@dataclass(frozen=True)
class Correction:
    """Shifts a committee's forecast by what its recent errors predict.

    It starts at no shift, and only ever takes in errors whose actuals are known at the origin.

    Attributes:
        by_step: The usual size of the error at each step.
        stride: The usual number of steps between origins.
        log: The forecasts issued so far, before their correction.
        equations: What has been learned from their errors.
        pending: Those whose errors are not all known yet.
        half_life: Of the errors that it learns from, in days or in longer horizons.
        prior: How many of those its starting belief in no correction is worth.
        falls_back: Whether weight moves to the seasonal naive forecast while that does clearly better.
    """

    by_step: np.ndarray
    stride: int
    log: ForecastLog
    equations: _Equations
    pending: _Pending | None = None
    half_life: float = 40
    prior: float = 10
    falls_back: bool = False

    @classmethod
    def start(cls, batch: ForecastBatch, stride: int, half_life: float = 40, prior: float = 10) -> Self:
        """Return a correction that has learned nothing. The validation forecasts only give the errors' usual size."""
        point = batch.forecast.point
        by_step = usual_errors(outcomes(batch.without_spikes().truth, batch.windows) - point, point)
        nothing = np.empty(0)
        log, equations = ForecastLog.empty(batch.windows.horizon), _Equations(nothing, nothing, nothing)
        return cls(by_step, stride, log, equations, None, half_life, prior, falls_back=True)

    def apply(self, batch: ForecastBatch, members: list[np.ndarray]) -> tuple[ForecastBatch, Self]:
        """Return the corrected forecast, and the correction that has it in its log.

        `members` are their point forecasts.
        """
        forecast, windows, truth, bounds = despiked = batch.without_spikes()
        spread = np.broadcast_to(self.by_step, forecast.point.shape)
        log = self.log.followed_by(ForecastLog.of(windows, forecast.point, spread))
        new = self._terms(despiked, members, log)
        known = new if self.pending is None else _Pending(*map(np.concatenate, zip(self.pending, new, strict=True)))
        first_new = len(known.origins) - len(windows)
        equations = self.equations.with_room_for(truth.count, new.terms.shape[-1])
        unlearned = np.arange(first_new)
        order = first_new + np.argsort(windows.origins, kind="stable")
        for current in np.split(order, np.flatnonzero(np.diff(known.origins[order])) + 1):
            rows = known.rows[current]
            earlier = unlearned[np.isin(known.rows[unlearned], rows)]
            self._learn(equations, known.select(earlier), rows, int(known.origins[current[0]]), despiked)
            known.shift[current] = np.einsum(
                "wst,wt->ws", known.terms[current], equations.coefficients(rows, self.prior)
            )
            unlearned = np.r_[unlearned, current]
            unlearned = unlearned[known.origins[unlearned] + windows.reach > equations.times[known.rows[unlearned]]]
        shift = (known.shift * known.scale)[first_new:]
        if self.falls_back:
            naive, share = naive_share(log, truth, windows, float(self.by_step.mean()), self.stride)
            shift += share * (naive - forecast.point - shift)
        corrected = bounds.limit(forecast.shifted(shift), windows.series_rows)
        renewed = replace(self, log=log, equations=equations, pending=known.select(unlearned))
        return batch._replace(forecast=corrected), renewed

    def _terms(self, batch: ForecastBatch, members: list[np.ndarray], log: ForecastLog) -> _Pending:
        point, windows = batch.forecast.point, batch.windows
        recent = recent_errors(log, batch.truth, windows, float(self.by_step.mean()), self.stride)
        size = np.sqrt(recent.size[..., 1] * recent.size[..., 2])
        scale = self.by_step * size
        leads = [np.clip((member - point) / scale, -LARGEST_TERM, LARGEST_TERM) for member in members]
        distances = [
            DISTANCE_WEIGHT * np.clip(distance / scale, -LARGEST_TERM, LARGEST_TERM)
            for distance in _distances(point, windows, batch.truth)
        ]
        biases = [recent.bias / recent.size, recent.bias_at_time_of_day / recent.size_at_time_of_day]
        terms = np.concatenate([np.stack(leads + distances, axis=-1, dtype=np.float32), *biases], axis=-1)
        return _Pending(windows.origins, windows.series_rows, point, scale, np.zeros(point.shape), terms)

    def _learn(
        self, equations: _Equations, earlier: _Pending, rows: np.ndarray, origin: int, batch: ForecastBatch
    ) -> None:
        """Bring the equations of `rows` up to `origin`, with the errors of their `earlier` forecasts."""
        truth, windows = batch.truth, batch.windows
        unit = max(truth.day, windows.horizon)
        decay = 0.5 ** (1 / (self.half_life * unit))
        positions = np.add.outer(earlier.origins, windows.steps)
        actual = truth.table[earlier.rows[:, None], np.minimum(positions, min(origin, len(truth) - 1))]
        is_new = (positions > equations.times[earlier.rows, None]) & (positions <= origin) & np.isfinite(actual)
        is_new &= (earlier.origins >= truth.first_origins[earlier.rows])[:, None]
        errors = np.where(is_new, (actual - earlier.point) / earlier.scale, 0.0)
        # A step counts as much as its usual error does in the MAE, and a day or horizon counts once.
        shares = self.by_step / self.by_step.sum() * self.stride / unit
        weights = is_new * shares * decay ** np.maximum(origin - positions, 0)
        weights /= np.maximum(np.abs(errors - earlier.shift), SMALL_ERROR)
        kept = decay ** np.maximum(origin - equations.times[rows], 0)
        equations.products[rows] *= kept[:, None, None]
        equations.moments[rows] *= kept[:, None]
        weighted = (earlier.terms * weights[..., None]).transpose(0, 2, 1)
        np.add.at(equations.products, earlier.rows, weighted @ earlier.terms)
        np.add.at(equations.moments, earlier.rows, (weighted @ errors[..., None])[..., 0])
        equations.times[rows] = np.maximum(equations.times[rows], origin)

    def after_refit(self, rows_before: int, rows_now: int) -> Self:
        """Fade what has been learned, since members that were fitted on `rows_before` now know `rows_now`."""
        kept = min(rows_before / rows_now, 1) ** FADING_POWER
        return replace(self, equations=self.equations._replace(moments=kept * self.equations.moments))

    def before(self, origins: np.ndarray) -> Self:
        """Return it without what came after each series' origin. Equations that hold any of that start afresh."""
        equations = _Equations(*(array.copy() for array in self.equations))
        is_later = equations.times > origins[: len(equations.times)]
        for array in equations:
            array[is_later] = 0
        pending = self.pending and self.pending.select(self.pending.origins < origins[self.pending.rows])
        return replace(self, log=self.log.before(origins), equations=equations, pending=pending)

    def moved(self, steps: int) -> Self:
        """Return it with its positions shifted, for a series that begins so many steps earlier."""
        pending = self.pending and self.pending._replace(origins=self.pending.origins + steps)
        return replace(
            self,
            log=self.log.moved(steps),
            equations=self.equations._replace(times=self.equations.times + steps),
            pending=pending and pending.select(pending.origins >= 0),
        )

    def to_state(self) -> Json:
        """Return it as plain data, under the stored keys."""
        state = dict(vars(self))
        return {"record": state.pop("log")} | state

    @classmethod
    def from_state(cls, state: Json) -> Self:
        """Rebuild it from what `to_state` gave."""
        fields = dict(state)
        log, equations, pending = fields.pop("record"), fields.pop("equations"), fields.pop("pending")
        return cls(
            log=ForecastLog.from_state(log),
            equations=_Equations(*equations),
            pending=pending and _Pending(*pending),
            **fields,
        )
