"""From blocks to the table that a learner reads."""

import numpy as np

from evoforecast.models.features.blocks import BLOCKS
from evoforecast.models.features.view import Block, View


def blocks_of(view: View) -> list[Block]:
    """Every block that the settings ask for; a constant if there is none."""
    blocks = [block for build in BLOCKS for block in build(view) if block.values.size]
    return blocks or [Block("constant", np.ones((len(view.windows), 1)))]


def table_of(view: View, blocks: list[Block]) -> np.ndarray:
    """One row per origin or, for the stepwise strategy, per origin and step."""
    origins, steps = len(view.windows), len(view.steps) if view.stepwise else 1
    table = np.empty((origins, steps, sum(block.values.shape[-1] for block in blocks)), np.float32)
    start = 0
    for _, values, _ in blocks:
        stop = start + values.shape[-1]
        table[:, :, start:stop] = values if values.ndim == 3 else values[:, None]
        start = stop
    return table.reshape(origins * steps, -1)
