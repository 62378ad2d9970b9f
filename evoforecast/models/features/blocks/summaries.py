"""The target's recent means and extremes."""

from collections.abc import Iterator

import numpy as np

from evoforecast.data.series.windows import looking_back, same_phase
from evoforecast.models.features.view import Block, View

SPANS_OF_LONG_STEPS = (4, 14, 30, 90)


def summaries(view: View) -> Iterator[Block]:
    """Return summary statistics of the target's recent values.

    In a row per step, also the neighbours of that step's time on the last day.
    """
    if not view.settings.summaries:
        return
    day, season = view.day, view.season
    spans = (day, 2 * day, max(season, day)) if day > 1 else SPANS_OF_LONG_STEPS
    offsets = looking_back(max(spans), day)
    values = view.target(offsets)
    latest = values[:, offsets > -spans[0]]
    columns = [values[:, offsets > -span].mean(axis=1) for span in spans]
    columns += [latest.min(axis=1), latest.max(axis=1)]
    if season > 1:
        # With the origin's own value, these say how today differs from the same moment before.
        before = view.target(np.r_[-day, -season, looking_back(day, day) - season])
        columns += [before[:, 0], before[:, 1], before[:, 2:].mean(axis=1)]
    yield Block("summary", np.column_stack(columns), follows_target=True)
    if view.stepwise and day > 1:
        yield Block("neighbour", view.target(same_phase(np.add.outer(view.steps, [-1, 1]), day)), follows_target=True)
