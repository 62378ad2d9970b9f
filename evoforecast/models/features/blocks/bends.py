"""How far each known covariate lies above a few thresholds, from which a network builds a curve in few updates."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from evoforecast.models.features.view import Block, View

THRESHOLDS = np.array([-1.0, -0.3, 0.3, 1.0])
"""In the covariate's scaled units."""


def bends(view: View) -> Iterator[Block]:
    """At the step that a row forecasts."""
    if view.settings.bends and view.stepwise:
        for name in view.fitted["known"]:
            yield from view.remember_blocks(("bends", view.covariate_key(name)), partial(_of_covariate, view, name))


def _of_covariate(view: View, name: str) -> Iterator[Block]:
    yield Block(f"{name} above", np.maximum(view.covariate(name, view.steps)[..., None] - THRESHOLDS, 0))
