"""Cutting time into training, validation and test."""

import math
from dataclasses import dataclass, replace

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast.data.series import Panel, Series

FEWEST_ROWS_BEFORE_TEST = 10
MOST_ORIGINS = 1500
MOST_PANEL_FORECASTS = 500_000
ENOUGH_FORECASTS = 100
"""A validation span with room for fewer separate forecasts than this is short."""
MOST_VALUES_FOR_FOLDS = 20_000
DEFAULT_FOLDS = 3
SMALLEST_TRAINING_SHARE = 0.45


@dataclass(frozen=True)
class Split:
    """The positions of the first value that validation and the test forecast, and at which the data ends.

    Where validation is short, `earlier_folds` has the starts of further spans before it, each with a fit of its own.
    """

    validation_start: int
    test_start: int
    end: int
    horizon: int
    stride: int
    gap: int = 0
    earlier_folds: tuple[int, ...] = ()

    @property
    def fold_starts(self) -> tuple[int, ...]:
        """The start of each validation span."""
        return (*self.earlier_folds, self.validation_start)

    @property
    def known_before_test(self) -> int:
        """How many steps the first test origin knows. Tuning sees no more."""
        return self.test_start - self.gap

    @property
    def validation_origins(self) -> np.ndarray:
        """The validation origins. A span shorter than the horizon has one, whose later steps go unscored."""
        last = max(self.known_before_test - self.horizon, self.validation_start)
        return np.arange(self.fold_starts[0], last + 1, self.stride) - 1 - self.gap

    @property
    def test_origins(self) -> np.ndarray:
        """Every origin whose horizon lies within the test span. A span shorter than the horizon has one."""
        last = max(self.end - self.horizon, self.test_start) if self.test_start < self.end else -1
        return np.arange(self.test_start, last + 1, self.stride) - 1 - self.gap

    @property
    def overlap(self) -> int:
        """How many successive forecasts are issued before the first of them is known to be right or wrong."""
        return math.ceil((self.gap + self.horizon) / self.stride)


def _long_span(series: Series) -> int:
    """Enough to see every season: a year, and at least 730 steps."""
    return max(round(series.year), 730)


def default_stride(series: Series, horizon: int, has_test_span: bool = True) -> int:
    """Return the steps between origins: a day for whole days of sub-daily data, else one; more in a long span."""
    span = min(len(series) // (4 if has_test_span else 3), _long_span(series))
    unit = series.day if horizon % series.day == 0 else 1
    most = min(MOST_ORIGINS, min(100_000, MOST_PANEL_FORECASTS // series.count) // horizon)
    stride = unit * max(math.ceil(span / unit / max(most, 1)), 1)
    if horizon > 31 * series.day and horizon >= span / 2:
        return horizon
    # A thinned stride must not always land on the same hour or weekday.
    while stride > unit and math.gcd(stride // unit, max(series.season // unit, 1)) > 1:
        stride += unit
    return stride


def with_folds(split: Split, series: Series, folds: int | None) -> Split:
    """Add earlier folds, as far as enough is left to train on. By default only where validation is short."""
    length = split.test_start - split.validation_start
    if folds is None:
        short = length < ENOUGH_FORECASTS * max(split.horizon, series.day)
        folds = DEFAULT_FOLDS if short and split.test_start * series.count <= MOST_VALUES_FOR_FOLDS else 1
    step = math.ceil(length / 2 / split.stride) * split.stride
    warm_up = series.scaled_by_first(len(series)).warm_up.min() if isinstance(series, Panel) else 0
    fewest_rows = max(
        SMALLEST_TRAINING_SHARE * split.test_start,
        warm_up + 3 * (split.gap + split.horizon),
        4 * FEWEST_ROWS_BEFORE_TEST,
    )
    starts = [split.validation_start - number * step for number in range(folds - 1, 0, -1)]
    return replace(split, earlier_folds=tuple(start for start in starts if start >= fewest_rows))


def _at_midnight(series: Series, start: int, horizon: int, gap: int) -> int:
    """After a gap, a horizon of whole days is meant to cover calendar days, wherever the data ends."""
    if gap and horizon % series.day == 0 and start > 0:
        return start - round(series.extended(gap + 1).calendar.day_share[start] * series.day) % series.day
    return start


def _default_test_start(series: Series, horizon: int, stride: int, gap: int) -> int:
    count = len(series)
    start = count - horizon - max(min(count // 4, _long_span(series)) - horizon, 0) // stride * stride
    return _at_midnight(series, start, horizon, gap)


def first_forecast_after(series: Series, horizon: int, gap: int) -> int:
    """Return the first position that is forecast from the latest origin in the data."""
    return _at_midnight(series, len(series) + gap, horizon, gap)


def plan_split(
    series: Series,
    horizon: int,
    stride: int,
    test_start: int | None,
    validation_start: int | None,
    gap: int = 0,
    has_test_span: bool = True,
) -> Split:
    """Return the spans, with a default for each start that is None. Without a test span, its start is the future's."""
    count, long = len(series), _long_span(series)
    needed = max(FEWEST_ROWS_BEFORE_TEST, horizon) + 5 * gap
    if test_start is None:
        test_start = _default_test_start(series, horizon, stride, gap)
        if test_start < needed < count:
            # A new site is tested on what it can spare.
            needed = FEWEST_ROWS_BEFORE_TEST + 5 * gap
            test_start = max(count - count // 4, needed)
    elif has_test_span and count - test_start < horizon:
        raise InputError(
            f"The test span has {max(count - test_start, 0)} rows, fewer than the horizon of {horizon}. "
            "Move --test-start earlier."
        )
    if test_start < needed and not has_test_span:
        raise InputError(
            f"Too few rows for a horizon of {horizon}: there are {count}, and {count + needed - test_start} are "
            "needed. Give more rows, or a shorter horizon or gap."
        )
    if test_start < needed:
        raise InputError(
            f"Too few rows for a horizon of {horizon}: {max(test_start, 0)} of the {count} lie before the test span, "
            f"and {needed} are needed. Give more rows, a shorter --horizon or --gap, or a later "
            "--test-start."
        )
    if validation_start is None:
        length = long if test_start >= 2.5 * long else test_start // 4
        reach = gap + horizon
        length = max(length, reach) if test_start >= 3 * reach else length
        # Validation origins fall at the same time of day as the test's.
        unit = stride if length >= stride else series.day if length >= series.day else 1
        rounded = length // unit * unit
        validation_start = test_start - (
            rounded + unit if rounded < reach <= length < test_start - 2 * unit else rounded
        )
    elif not 4 + gap <= validation_start < test_start - gap:
        raise InputError("validation_start must lie before test_start and leave rows to train on. Move it.")
    spans = {"validation": series.table[:, validation_start : test_start - gap]}
    if has_test_span:
        spans["test"] = series.table[:, test_start:]
    for name, span in spans.items():
        if np.isnan(span[:, : max(span.shape[1] - stride + 1, horizon)]).all():
            advice = "Exclude less, or move" if series.excluded else "Move"
            raise InputError(f"The {name} span has no values of '{series.name}'. {advice} --test-start.")
    return Split(validation_start, test_start, count, horizon, stride, gap)
