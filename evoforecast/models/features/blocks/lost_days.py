"""For steps of a week or two: how many of their working days are holidays."""

from collections.abc import Iterator

import numpy as np

from evoforecast.models.features.view import Block, View

LATEST_STEPS = 2


def lost_days(view: View) -> Iterator[Block]:
    """Return the count at each step to forecast, and at the latest ones, whose values it has lowered."""
    if view.fitted.get("weeks_have_holidays"):
        yield Block("holidays", view.windows.calendar("working_days_lost", view.by_step(view.steps[:, None])))
        yield Block("recent holidays", view.windows.calendar("working_days_lost", -np.arange(LATEST_STEPS)))
