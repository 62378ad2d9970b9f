"""A ridge regression under another learner, which gets its forecast as an input and learns what it leaves."""

import numpy as np

from evoforecast.inputs.table import blocks_of, table_of
from evoforecast.inputs.view import Block, View

_OWN_INPUTS = {
    "strategy": "direct", "lags": 7, "daily_lags": 3, "seasonal_lags": 1, "covariate_lags": 1, "known_context": 2,
    "summaries": True, "calendar": True,
}  # fmt: skip
"""It sees all lags of the last week, whatever the learner on top of it sees."""


def base_table(view: View) -> np.ndarray:
    """The ridge regression's inputs at the view's origins."""
    own = View(view.settings.model_copy(update=_OWN_INPUTS), view.fitted, view.windows)
    return table_of(own, blocks_of(own))


def base_blocks(view: View, forecast: np.ndarray) -> list[Block]:
    """Its normalised forecast, origins x steps, as inputs."""
    return [
        Block("ridge", forecast[..., None] if view.stepwise else forecast),
        Block("ridge mean", forecast.mean(axis=1, keepdims=True)),
    ]
