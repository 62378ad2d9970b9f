"""Method B as published: a 5-7-5 network, the largest training score as threshold, a two-way scan, GA repair."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evoforecast._utils.errors import InputError
from evoforecast._utils.libraries import library
from evoforecast.data.series import Scale
from evoforecast.models.cleaning import marquardt
from evoforecast.models.cleaning.cleaner import Cleaned
from evoforecast.models.cleaning.repair import evolve_values
from evoforecast.search import Float, Genetic

WINDOW, HIDDEN = 5, 7
REPAIR = Genetic(population=50, elite=3, mutation=0.01, generations=100, stagnation=5)


def _visibly_sound(y: np.ndarray) -> np.ndarray:
    """The study's author left visible outliers out by eye. Here they are zeros and far strays from a running median."""
    strays = np.abs(y - library("scipy.ndimage").median_filter(np.nan_to_num(y), WINDOW, mode="nearest"))
    return (y != 0) & (strays <= 3 * np.nanquantile(np.abs(np.diff(y)), 0.75))


def clean_as_published(y: np.ndarray, seed: int) -> Cleaned:
    sound = _visibly_sound(y) if len(y) > WINDOW else np.zeros(WINDOW, bool)
    usable = sliding_window_view(sound, WINDOW).all(axis=1)
    if usable.sum() < 20:
        raise InputError("The published method needs 20 windows of five sound, non-zero values. Use the default one.")
    scale = Scale.of(y[sound], "minmax")
    z, reasons = scale.apply(np.nan_to_num(y)), np.full(len(y), "", "U5")
    windows = sliding_window_view(z, WINDOW)
    weights = marquardt.train(windows[usable], HIDDEN, seed)

    def score(rows: np.ndarray) -> np.ndarray:
        return np.abs(marquardt.residuals(weights, rows)).sum(axis=1)

    def inspect(start: int, place: int) -> None:
        position = start + place
        if score(windows[start : start + 1])[0] <= threshold and not np.isnan(y[position]):
            return
        new = np.arange(WINDOW) == place
        [z[position]] = evolve_values(
            lambda values: score(np.where(new, values, windows[start])),
            {"value": Float(0, 1, steps=4096)},
            REPAIR,
            seed + position,
        )
        reasons[position] = "gap" if np.isnan(y[position]) else "zero" if y[position] == 0 else "spike"

    threshold, first = score(windows[usable]).max() * (1 + 1e-6), int(usable.argmax())
    for start in range(first - 1, -1, -1):
        inspect(start, 0)
    for start in range(first + 1, len(windows)):
        inspect(start, WINDOW - 1)
    return Cleaned(np.where(reasons == "", y, scale.invert(z)), reasons)
