"""A ridge regression under another learner, which gets its forecast as an input and learns what it leaves."""

from collections.abc import Hashable, Sequence

import numpy as np

from evoforecast.models.features.least_squares import RidgeFit, fit_ridge
from evoforecast.models.features.table import blocks_of, table_of
from evoforecast.models.features.view import Block, View

_BASE_INPUTS = {
    "strategy": "direct", "lags": 7, "daily_lags": 3, "seasonal_lags": 1, "covariate_lags": 1, "known_context": 2,
    "summaries": True, "calendar": True, "changes": False, "bends": False, "surroundings": False, "ordinals": False,
}  # fmt: skip
"""It sees all lags of the last week, whatever the learner on top of it sees."""


def _base_view(view: View) -> tuple[View, Hashable]:
    settings = view.settings.model_copy(update=_BASE_INPUTS)
    return View(settings, view.fitted, view.windows), (repr(settings), repr(view.fitted))


def base_table(view: View) -> np.ndarray:
    """The ridge regression's inputs at the view's origins."""
    base_view, key = _base_view(view)
    return base_view.remember(("base table", key), lambda: table_of(base_view, blocks_of(base_view)))


def fit_base(view: View, targets: np.ndarray, penalties: Sequence[float]) -> RidgeFit:
    """The regression of the view's normalised `targets`."""
    base_view, key = _base_view(view)
    return base_view.remember(("base", key, tuple(penalties)), lambda: fit_ridge(base_table(view), targets, penalties))


def base_blocks(view: View, forecast: np.ndarray) -> list[Block]:
    """Return a base's normalised forecast, origins x steps, as inputs."""
    return [
        Block(view.settings.base, forecast[..., None] if view.stepwise else forecast, follows_target=True),
        Block(f"{view.settings.base} mean", forecast.mean(axis=1, keepdims=True), follows_target=True),
    ]
