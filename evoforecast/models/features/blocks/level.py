"""What normalising each window has taken out of it."""

from collections.abc import Iterator

import numpy as np

from evoforecast.models.features.view import Block, View


def level(view: View) -> Iterator[Block]:
    """The window's centre and spread."""
    if view.settings.level:
        yield Block("level", np.arcsinh(np.column_stack([view.normaliser.centre, view.normaliser.spread])))
