"""Sampling steps and the seasons that follow from them."""

import re
from functools import cache

import pandas as pd
from pandas.tseries.frequencies import to_offset

from evoforecast._utils.errors import InputError

DAY = 86_400
YEAR = 365.25 * DAY
_WORDS = {
    "hourly": "h", "daily": "D", "weekly": "7D", "monthly": "MS", "quarterly": "QS", "yearly": "YS",
    "H": "h", "d": "D", "T": "min", "W": "7D", "w": "7D", "M": "MS", "Q": "QS", "Y": "YS",
}  # fmt: skip


def parse_frequency(text: str) -> str:
    """A pandas frequency. `W` is seven days from the data's own weekday, and `M` the start of a month."""
    count, unit = re.fullmatch(r"(\d*)\s*(.*)", text.strip(), re.DOTALL).groups()  # type: ignore[union-attr]
    name = f"{7 * int(count or 1)}D" if _WORDS.get(unit) == "7D" else count + _WORDS.get(unit, unit)
    try:
        if step_seconds(name) > 0:
            return str(to_offset(name).freqstr)
    except ValueError:
        pass
    raise InputError(f"'{text}' is not a frequency. Use a form such as 15min, h, D, W or M.")


@cache
def step_seconds(freq: str) -> float:
    """The mean length of a step."""
    times = pd.date_range("2001-01-01", periods=49, freq=freq, unit="us")
    return float((times[-1] - times[0]).total_seconds() / 48)


def steps_per_day(freq: str) -> int:
    """Return the steps in a day; 1 unless the step is shorter than a day and divides it."""
    count = DAY / step_seconds(freq)
    return int(count) if count > 1 and count.is_integer() else 1


def default_season(freq: str) -> int:
    """A week for steps of up to a day, a year for months and quarters, otherwise none."""
    step = step_seconds(freq)
    if step <= DAY and (DAY / step).is_integer():
        return int(7 * DAY / step)
    if freq == "B":
        return 5
    return max(round(YEAR / step), 1) if step >= 28 * DAY else 1
