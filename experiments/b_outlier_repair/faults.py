"""Injected faults, and two plain ways to deal with them."""

import numpy as np
import pandas as pd

SPIKES, RUNS, HOURS = 60, 10, 10_000
"""So many spikes and runs of zeros in so many hours."""
RUN_LENGTH, WEEK = 7, 168


def inject(y: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The faulty series, and each point's kind of fault. Spikes are 15-80% up or down; faults never touch."""
    random, faulty, kinds = np.random.default_rng(seed), y.copy(), np.full(len(y), "", "U5")
    runs, spikes = (round(count * len(y) / HOURS) for count in (RUNS, SPIKES))
    for kind, length in [("run", RUN_LENGTH)] * runs + [("spike", 1)] * spikes:
        while True:
            start = random.integers(1, len(y) - length - 1)
            around = slice(start - 1, start + length + 1)
            if (kinds[around] == "").all() and (y[around] > 0).all():
                break
        kinds[start : start + length] = kind
        faulty[start : start + length] *= 0 if kind == "run" else 1 + random.choice([-1, 1]) * random.uniform(0.15, 0.8)
    return faulty, kinds


def hampel(y: np.ndarray, reach: int = 7, deviations: float = 3) -> tuple[np.ndarray, np.ndarray]:
    """Values and flags. The window is just wide enough to outvote a run of faults."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(np.nan_to_num(y), reach, "reflect"), 2 * reach + 1)
    median = np.median(windows, axis=1)
    flags = ~(np.abs(y - median) <= deviations * 1.4826 * np.median(np.abs(windows - median[:, None]), axis=1))
    return np.where(flags, median, y), flags


def along_profile(y: np.ndarray, flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Told where the faults are, it interpolates the ratio to the mean of the weeks before and after."""
    sound = pd.Series(y).mask(flags | (y <= 0))
    profile = (
        pd.concat([sound.shift(WEEK), sound.shift(-WEEK)], axis=1).mean(axis=1).interpolate(limit_direction="both")
    )
    return np.where(flags, (sound / profile).interpolate(limit_direction="both") * profile, y), flags
