"""The calendar as plain numbers, and the usual value of the time of week. Trees split on these directly."""

from collections.abc import Iterator

import numpy as np

from evoforecast.data.series.windows import same_phase
from evoforecast.models.features.view import Block, View

WEEKS = 4


def ordinals(view: View) -> Iterator[Block]:
    """Return the time of day, weekday and time of year of each step, and the median of its last four seasons."""
    if not (view.settings.ordinals and view.stepwise):
        return
    attributes = ["day_share", "weekday", *(["year_share"] if view.settings.annual else [])]
    yield Block("clock", np.stack([view.windows.calendar(name, view.steps) for name in attributes], axis=-1))
    earlier = view.target(same_phase(view.steps, view.season, WEEKS))
    yield Block("seasonal median", np.median(earlier, axis=-1, keepdims=True), follows_target=True)
