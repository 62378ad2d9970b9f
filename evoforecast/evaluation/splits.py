"""Cutting time into training, validation and test."""

import math
from dataclasses import dataclass

import numpy as np

from evoforecast.errors import InputError
from evoforecast.series import Series

FEWEST_ROWS_BEFORE_TEST = 10
MOST_ORIGINS = 1500


@dataclass(frozen=True)
class Split:
    """Positions at which validation and test begin, and at which the data ends."""

    validation_start: int
    test_start: int
    end: int
    horizon: int
    stride: int

    @property
    def validation_origins(self) -> np.ndarray:
        """If the span is shorter than the horizon, one origin, whose later steps go unscored."""
        last = max(self.test_start - 1 - self.horizon, self.validation_start - 1)
        return np.arange(self.validation_start - 1, last + 1, self.stride)

    @property
    def test_origins(self) -> np.ndarray:
        return np.arange(self.test_start - 1, self.end - self.horizon, self.stride)

    @property
    def overlap(self) -> int:
        """How many successive forecasts cover one time."""
        return math.ceil(self.horizon / self.stride)


def _long_span(series: Series) -> int:
    """Enough to see every season: a year, and at least 730 steps."""
    return max(round(series.year), 730)


def default_stride(series: Series, horizon: int) -> int:
    """Daily for whole days of sub-daily data. Otherwise every step, thinned to bound the backtest's size."""
    span = min(len(series) // 4, _long_span(series))
    unit = series.day if horizon % series.day == 0 else 1
    stride = unit * max(math.ceil(span / unit / min(MOST_ORIGINS, max(100_000 // horizon, 1))), 1)
    if horizon > 31 * series.day and horizon >= span / 2:
        return horizon
    # A thinned stride must not always land on the same hour or weekday.
    while stride > unit and math.gcd(stride // unit, max(series.season // unit, 1)) > 1:
        stride += unit
    return stride


def plan_split(
    series: Series, horizon: int, stride: int, test_start: int | None, validation_start: int | None
) -> Split:
    """The spans, with a default for each start that is None."""
    count, long = len(series), _long_span(series)
    if test_start is None:
        test_start = count - horizon - max(min(count // 4, long) - horizon, 0) // stride * stride
    elif count - test_start < horizon:
        raise InputError(
            f"The test span has {max(count - test_start, 0)} rows, fewer than the horizon of {horizon}. "
            "Move --test-start earlier."
        )
    if test_start < max(FEWEST_ROWS_BEFORE_TEST, horizon):
        raise InputError(
            f"Too few rows for a horizon of {horizon}: {max(test_start, 0)} of the {count} lie before the test span, "
            f"and {max(FEWEST_ROWS_BEFORE_TEST, horizon)} are needed. Give more rows, a shorter --horizon or a later "
            "--test-start."
        )
    if validation_start is None:
        length = long if test_start >= 2.5 * long else test_start // 4
        length = max(length, horizon) if test_start >= 3 * horizon else length
        # Validation origins fall at the same time of day as the test's.
        unit = stride if length >= stride else series.day if length >= series.day else 1
        rounded = length // unit * unit
        validation_start = test_start - (
            rounded + unit if rounded < horizon <= length < test_start - 2 * unit else rounded
        )
    elif not 4 <= validation_start < test_start:
        raise InputError("validation_start must lie before test_start and leave rows to train on. Move it.")
    split = Split(validation_start, test_start, count, horizon, stride)
    for name, span in (("validation", series.y[validation_start:test_start]), ("test", series.y[test_start:])):
        if np.isnan(span[: max(len(span) - stride + 1, min(horizon, len(span)))]).all():
            raise InputError(f"The {name} span has no values of '{series.name}'. Move --test-start.")
    return split
