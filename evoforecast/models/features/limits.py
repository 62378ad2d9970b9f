"""Keeping a model from running away where its inputs leave the range that it was trained on."""

import numpy as np

from evoforecast.models.features.view import Block

MARGIN = 0.1
"""An input may pass its training range by this share of it."""


def column_limits(table: np.ndarray, blocks: list[Block]) -> np.ndarray:
    """The lowest and the highest value allowed in each column. The target's own values are free to trend."""
    low, high = table.min(axis=0), table.max(axis=0)
    free = np.repeat([block.follows_target for block in blocks], [block.values.shape[-1] for block in blocks])
    margin = np.where(free, np.inf, MARGIN * (high - low))
    return np.array([low - margin, high + margin], np.float32)
