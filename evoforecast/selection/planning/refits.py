"""How often a backtest fits its models again when it is left to decide."""

import math

from evoforecast.data.series import Series
from evoforecast.selection.splits import Split

MOST_VALUES_OF_SMALL_DATA = 10_000
GROWTH_OF_SMALL_DATA, MOST_FITS_OF_SMALL_DATA = 0.04, 6
GROWTH, MOST_FITS = 0.2, 3
YEARS_OF_A_LONG_HISTORY = 2


def automatic_refit_interval(series: Series, split: Split) -> int:
    """Return the origins between fits, or 0 for one fit.

    Models are fitted again whenever the history has grown by a share, which is smaller where fits are cheap. A long
    sub-daily history has shown every season, and the adaptive committee follows what drift is left.
    """
    rows, origins = split.known_before_test, len(split.test_origins)
    is_small = rows * series.count <= MOST_VALUES_OF_SMALL_DATA
    if series.day > 1 and rows >= YEARS_OF_A_LONG_HISTORY * series.year:
        return 0
    growth, most_fits = (GROWTH_OF_SMALL_DATA, MOST_FITS_OF_SMALL_DATA) if is_small else (GROWTH, MOST_FITS)
    fits = min(round(origins * split.stride / (growth * rows)), most_fits, origins)
    return math.ceil(origins / fits) if fits > 1 else 0
