"""The slow level of a series, which trees cannot extrapolate."""

import numpy as np

from evoforecast.data.series import Series


def learn_trend(history: Series, values: np.ndarray, years: float) -> dict[str, list[float]]:
    """The level at a few times, as centred one-year means, and its yearly growth over the last `years`.

    Growth is the median change from 52 weeks before, which seasons, weekdays and odd months do not move.
    """
    times, lag = history.calendar.years[: len(values)], max(round(history.year * 364 / 365.25), 1)
    changes = (values[lag:] - values[:-lag])[-max(round(years * history.year), 1) :]
    if len(changes) < lag / 12:
        return {"times": [float(times[-1])], "levels": [float(values.mean())], "growth": [0.0, 0.0]}
    starts = np.arange(len(values) - lag, -1, -max(lag // 12, 1))[::-1]
    first = np.median(values[lag : 2 * lag] - values[:-lag][:lag])
    return {
        "times": [float(times[start : start + lag].mean()) for start in starts],
        "levels": [float(values[start : start + lag].mean()) for start in starts],
        "growth": [float(first), float(np.median(changes))],
    }


def trend_at(trend: dict[str, list[float]], times: np.ndarray, end: float, damping: float) -> np.ndarray:
    """Beyond `end`, the end of the history, only the share `damping` of the growth goes on."""
    before, after = np.minimum(times - trend["times"][0], 0), np.maximum(times - trend["times"][-1], 0)
    after = after - (1 - damping) * np.maximum(times - end, 0)
    return np.interp(times, trend["times"], trend["levels"]) + trend["growth"][0] * before + trend["growth"][1] * after
