"""Two amendments to the level of a forest's forecast: a smooth year, and a start from the latest weeks."""

from typing import TypedDict

import numpy as np

from evoforecast.data.series import Windows
from evoforecast.data.series.calendar import waves

HARMONICS = 3
FEWEST_YEARS = 1.5
LATEST_YEARS = 1 / 6
FADING_YEARS = 0.5
LARGEST_ERROR = 4.0
"""In standard deviations."""


class Amendments(TypedDict):
    """The forest's own effect of each month, the waves that take its place, and the error left at the end."""

    months: np.ndarray
    waves: np.ndarray
    latest: float


def _year(amendments: Amendments, windows: Windows, offsets: np.ndarray) -> np.ndarray:
    smooth = waves(windows.calendar("year_share", offsets), HARMONICS) @ amendments["waves"]
    return smooth - amendments["months"][windows.calendar("month", offsets)]


def learn_amendments(fitted: np.ndarray, actual: np.ndarray, window: Windows, offsets: np.ndarray) -> Amendments:
    """Learn how to adjust the forest's level.

    From the forest's fit of the history at `offsets`, both less the trend and in standard deviations.

    A few years give each month an effect that is largely those years' weather, which a few waves leave out.
    """
    years, month = window.calendar("years", offsets)[0], window.calendar("month", offsets)[0]
    errors = np.clip(actual - fitted, -LARGEST_ERROR, LARGEST_ERROR)
    amendments: Amendments = {"months": np.zeros(13), "waves": np.zeros(2 * HARMONICS), "latest": 0.0}
    if years[-1] - years[0] < FEWEST_YEARS:
        return amendments
    months = np.bincount(month, fitted - fitted.mean(), 13) / np.maximum(np.bincount(month, minlength=13), 1)
    shape = waves(window.calendar("year_share", offsets)[0], HARMONICS)
    amendments |= {"months": months, "waves": np.linalg.lstsq(shape, errors + months[month])[0]}
    left = errors - _year(amendments, window, offsets)[0]
    amendments["latest"] = float(np.median(left[years >= years[-1] - LATEST_YEARS]))
    return amendments


def amendment_at(amendments: Amendments, windows: Windows, end: float) -> np.ndarray:
    """What to add to the forest's forecast. `end` is the end of the history, in years."""
    ahead = np.maximum(windows.calendar("years", windows.steps) - end, 0)
    return _year(amendments, windows, windows.steps) + amendments["latest"] * np.exp(-ahead / FADING_YEARS)
