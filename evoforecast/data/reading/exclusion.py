"""Periods that nothing may learn from or be scored on. Their values are erased."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast.data.reading.timing import moment
from evoforecast.data.series import Series

FEWEST_VALUES_LEFT = 8


def period_of(text: str, series: Series) -> tuple[str, str]:
    """Return the start and the end of `START/END` on the series' clock."""
    if text.count("/") != 1:
        raise InputError(f"exclude is '{text}', which is no period. Write it as START/END: 2020-03-15/2020-06-01.")
    start, end = (moment(part.strip(), "A time in exclude", series.times) for part in text.split("/"))
    if start >= end:
        raise InputError(f"The excluded period {text} does not end after its start. Its end is not included: move it.")
    return start.isoformat(), end.isoformat()


def refuse_periods_outside(texts: Sequence[str], series: Sequence[Series]) -> None:
    """Raise an `InputError` for a period that touches none of the series."""
    for text in texts:
        if not any(replace(one, excluded=[period_of(text, one)]).is_excluded.any() for one in series):
            first, last = series[0].times[[0, len(series[0]) - 1]]
            raise InputError(f"The excluded period {text} lies outside the data, {first} to {last}. Correct it.")


def _from(series: Series, first: int) -> Series:
    return replace(
        series,
        times=series.times[first:],
        y=series.y[first:],
        known={name: values[first:] for name, values in series.known.items()},
        past={name: values[first:] for name, values in series.past.items()},
        vintages={name: issues.moved(np.arange(len(series.times)) - first) for name, issues in series.vintages.items()},
    )


def without_periods(series: Series, texts: Sequence[str]) -> Series:
    """Return the series with its values erased in those periods, and in the ones that it has excluded before."""
    periods = [*map(tuple, series.excluded), *(period_of(text, series) for text in texts)]
    if not periods:
        return series
    marked = replace(series, excluded=list(dict.fromkeys(periods)))
    y = np.where(marked.is_excluded, np.nan, series.y)
    if (count := np.isfinite(y).sum()) < FEWEST_VALUES_LEFT:
        raise InputError(f"The excluded periods leave only {count} values of '{series.name}'. Exclude less.")
    return _from(replace(marked, y=y), int(np.isfinite(y).argmax()))
