"""Each known covariate's means around a step. A weather forecast is often right, but some hours early or late."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from evoforecast.models.features.view import Block, View

SPANS = (np.arange(-3, 4), np.arange(-8, 9), np.arange(3, 9))
"""In hours, or in steps that are longer."""


def surroundings(view: View) -> Iterator[Block]:
    """Return the known covariates' means around each step.

    Each mean less the value at the step itself.
    """
    if view.settings.surroundings and view.stepwise:
        for name in view.fitted["known"]:
            key = ("surroundings", view.covariate_key(name))
            yield from view.remember_blocks(key, partial(_of_covariate, view, name))


def _of_covariate(view: View, name: str) -> Iterator[Block]:
    hour = max(view.day // 24, 1)
    around = (np.minimum(np.add.outer(view.steps, hour * span), view.windows.reach) for span in SPANS)
    means = np.stack([view.covariate(name, offsets).mean(axis=-1) for offsets in around], axis=-1)
    yield Block(f"{name} around", means - view.covariate(name, view.steps)[..., None])
