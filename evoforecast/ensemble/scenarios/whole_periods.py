"""Finding the local days, weeks or months that a forecast covers from start to end."""

from typing import Literal

import numpy as np
import pandas as pd
from pandas.tseries.offsets import BDay

from evoforecast.data.series.periods import periods_of

Period = Literal["D", "W", "M"]
PERIOD_NAMES = {"D": "day", "W": "week", "M": "month"}
"""A week runs from Monday to Sunday."""


def whole_periods(times: pd.DatetimeIndex, forecast_ids: np.ndarray, freq: str, per: Period) -> pd.Series:
    """Return the start of each step's period, or NaT where the step's forecast lacks a part of that period.

    Steps of one forecast share an id, and follow one another. A period of a single step does not count.
    """
    codes, distinct = pd.factorize(times)
    steps = periods_of(pd.DatetimeIndex(distinct), freq)
    periods = steps.starts.tz_localize(None).to_period(per)
    # A day may begin at 01:00, where the clocks skip midnight.
    starts, ends = (
        edges.tz_localize(steps.starts.tz, np.ones(len(edges), bool), "shift_forward")
        for edges in (periods.start_time, (periods + 1).start_time)
    )
    opens, closes = steps.starts == starts, steps.ends == ends
    if freq == "B":  # Weekends lie in no step.
        opens, closes = steps.starts - BDay() < starts, steps.starts + BDay() >= ends
    edges = pd.DataFrame({"opens": opens[codes], "closes": closes[codes]})
    groups = edges.groupby([forecast_ids, periods.asi8[codes]])
    is_whole = groups.transform("any").all(axis=1) & (groups["opens"].transform("size") > 1)
    return pd.Series(starts.as_unit("us")[codes]).where(is_whole)
