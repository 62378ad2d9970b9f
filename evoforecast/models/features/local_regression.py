"""A small regression that is fitted afresh every midnight on the latest weeks.

How the target answers to its covariates drifts: a price's response to load follows fuel costs, and load's response
to heat follows the season. As inputs, these forecasts tell a model that was fitted once how things stand now.
"""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array

from evoforecast.data.series import Scale, Windows
from evoforecast.data.series.calendar import waves
from evoforecast.data.series.windows import looking_back, same_phase

HARMONICS, PENALTY, ERROR_DAYS = 3, 0.01, 7
KNEE = 5.0
"""Values beyond this many robust deviations are compressed, so that one spike cannot bend weeks of fits."""


class LocalRegression:
    """The target on the time of day, days off and the `known` covariates, over the last `days` whole days."""

    def __init__(self, target: Scale, known: Mapping[str, Scale], day: int, days: int) -> None:
        self._scale, self._known, self._day, self._days = target, known, day, days

    def forecasts(self, windows: Windows, steps: np.ndarray) -> np.ndarray:
        """Origins x steps x 4, in the data's units.

        The plain forecast comes first. The others add the regression's error at the origin, at the step's time on
        the last day, and at that time over the last week.
        """
        same_time = same_phase(steps, self._day, ERROR_DAYS)
        past, places = windows.earlier(np.r_[0, same_time.ravel()])
        now = np.array([0])
        errors = (self._target(past, now) - self._fitted(past, now))[:, 0][places]
        plain, by_day = self._fitted(windows, steps), errors[:, 1:].reshape(-1, *same_time.shape)
        shifted = [plain + error for error in (0, errors[:, :1], by_day[..., 0], by_day.mean(axis=-1))]
        # A covariate far outside its past must not overflow the inverse.
        return self._scale.invert(KNEE * np.sinh(np.clip(np.stack(shifted, axis=-1) / KNEE, -20, 20)))

    def _target(self, windows: Windows, offsets: np.ndarray) -> np.ndarray:
        return KNEE * np.arcsinh(self._scale.apply(windows.target(offsets)) / KNEE)

    def _terms(self, windows: Windows, offsets: np.ndarray) -> np.ndarray:
        """Origins x offsets x terms, with the intercept last."""
        clock, weekday = waves(windows.calendar("day_share", offsets), HARMONICS), windows.calendar("weekday", offsets)
        resting = (weekday == 6) | (windows.calendar("special_days", offsets)[..., 0] > 0)
        known = [np.nan_to_num(scale.apply(windows.covariate(name, offsets))) for name, scale in self._known.items()]
        by_time_of_day = [term * clock[..., wave] for term in (*known, weekday > 4) for wave in (0, HARMONICS)]
        terms = [*np.moveaxis(clock, -1, 0), *known, *by_time_of_day, weekday == 5, resting, np.ones(weekday.shape)]
        return np.moveaxis(np.array(terms, np.float32), 0, -1)

    def _fitted(self, windows: Windows, offsets: np.ndarray) -> np.ndarray:
        since_midnight = np.round(windows.calendar("day_share", [1]) * self._day).astype(np.int64)
        midnights, places = windows.earlier(-since_midnight)
        return np.einsum("ost,ot->os", self._terms(windows, offsets), self._coefficients(midnights)[places[:, 0]])

    def _coefficients(self, midnights: Windows) -> np.ndarray:
        """Each day's normal equations are summed once, and shared by all the fits that reach back to it."""
        days, places = midnights.earlier(-self._day * np.arange(self._days))
        offsets = looking_back(self._day, self._day)
        terms = self._terms(days, offsets).astype(np.float64)
        sums = terms.transpose(0, 2, 1) @ np.dstack([terms, self._target(days, offsets)]) / len(offsets)
        # The oldest day counts a quarter. Days before the series began count only if there are no others.
        weights = 0.25 ** (np.arange(self._days) / self._days) * np.where(days.origins[places] < self._day - 1, 1e-9, 1)
        weights /= weights.sum(axis=1, keepdims=True)
        starts = self._days * np.arange(len(places) + 1)
        mixing = csr_array((weights.ravel(), places.ravel(), starts), (len(places), len(days)))
        equations = (mixing @ sums.reshape(len(days), -1)).reshape(-1, *sums.shape[1:])
        penalty = np.diag([PENALTY] * (terms.shape[-1] - 1) + [0])
        return np.linalg.solve(equations[..., :-1] + penalty, equations[..., -1:])[..., 0]
