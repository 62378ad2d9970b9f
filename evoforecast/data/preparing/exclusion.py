"""Periods that nothing may learn from or be scored on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast.data.series import Series
from evoforecast.data.series.periods import moment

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
            first, last = series[0].times[0], series[0].last_time
            raise InputError(f"The excluded period {text} lies outside the data, {first} to {last}. Correct it.")


def with_periods(series: Series, texts: Sequence[str]) -> Series:
    """Return the series with those periods marked, beside any that it has. No value is touched."""
    periods = [*map(tuple, series.excluded), *(period_of(text, series) for text in texts)]
    if not periods:
        return series
    marked = replace(series, excluded=list(dict.fromkeys(periods)))
    if (count := np.isfinite(series.y[~marked.is_excluded]).sum()) < FEWEST_VALUES_LEFT:
        raise InputError(f"The excluded periods leave only {count} values of '{series.name}'. Exclude less.")
    return marked
