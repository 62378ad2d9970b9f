"""A series on the cleaner's scale, with the shapes that neighbouring days and seasons lead one to expect."""

from dataclasses import dataclass

import numpy as np

from evoforecast._utils.settings import Json
from evoforecast.data.series import Scale, Series


def learn_scale(history: Series, zero_is_real: bool) -> Json:
    """Choose the scale on which faults are looked for.

    Logarithms where the series stays well above zero, since faults and noise then grow with its level.
    """
    return {
        "log": not zero_is_real,
        "scale": list(Scale.of(history.y, "robust")),
        "day": history.day,
        "season": history.season,
    }


def to_scale(y: np.ndarray, scale: Json) -> np.ndarray:
    return np.log(np.where(y > 0, y, np.nan)) if scale["log"] else Scale(*scale["scale"]).apply(y) / 4


def from_scale(z: np.ndarray, scale: Json) -> np.ndarray:
    return np.exp(z) if scale["log"] else Scale(*scale["scale"]).invert(4 * z)


def take(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the values at some positions, and NaN outside the array."""
    return np.where((positions >= 0) & (positions < len(values)), values.take(positions, mode="clip"), np.nan)


def median_present(rows: np.ndarray) -> np.ndarray:
    """Each row's median, leaving out NaN; far faster than `nanmedian` on short rows."""
    ordered, counts = np.sort(rows, axis=1), np.isfinite(rows).sum(axis=1, keepdims=True)
    return np.take_along_axis(ordered, np.hstack([np.maximum(counts - 1, 0) // 2, counts // 2]), 1).mean(axis=1)


@dataclass(frozen=True)
class Shapes:
    """Running sums of the usual step-to-step change. Medians of changes ignore both spikes and level shifts."""

    seasonal: np.ndarray
    daily: np.ndarray

    @classmethod
    def of(cls, z: np.ndarray, day: int, season: int, seasons: int, causal: bool) -> "Shapes":
        changes, positions = np.diff(z, prepend=np.nan), np.arange(len(z))

        def usual(period: int, count: int) -> np.ndarray:
            cycles = -np.arange(1, 2 * count) if causal else np.r_[-count:0, 1 : count + 1]
            if period == 1:
                return np.full(len(z), np.nan)
            return median_present(take(changes, np.add.outer(positions, period * cycles)))

        daily, seasonal = usual(day, 2), usual(season, seasons)
        seasonal = np.nan_to_num(np.where(np.isnan(seasonal), daily, seasonal))
        return cls(seasonal.cumsum(), np.where(np.isnan(daily), seasonal, daily).cumsum())


def bridge(rows: np.ndarray) -> np.ndarray:
    """Fill each row's NaNs on the line between their neighbours, or level with the only one."""
    width, visible = rows.shape[1], np.isfinite(rows)
    places = np.arange(width, dtype=np.int32)
    left = np.maximum.accumulate(np.where(visible, places, -1), axis=1)
    right = np.minimum.accumulate(np.where(visible, places, width)[:, ::-1], axis=1)[:, ::-1]
    row, place = np.nonzero(~visible)
    left, right = left[row, place], right[row, place]
    left, right = np.where(left < 0, right, left) % width, np.where(right == width, left, right) % width
    bridged = rows.copy()
    bridged[row, place] = rows[row, left] + (rows[row, right] - rows[row, left]) * (place - left) / np.maximum(
        right - left, 1
    )
    return bridged
