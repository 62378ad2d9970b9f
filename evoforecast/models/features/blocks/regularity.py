"""Whether a series follows its last day or its last weeks. In a panel, one model must serve series of both kinds."""

from collections.abc import Iterator

import numpy as np

from evoforecast.data.series.windows import looking_back, same_phase
from evoforecast.models.features.view import Block, View

WEEKS = 3
SMALLEST_ERROR = 0.01


def regularity(view: View) -> Iterator[Block]:
    """How well naive forecasts did last week, how near the series is to zero, and steadier forms of the lags."""
    if not view.settings.regularity:
        return
    yield from view.remember_blocks(("naive errors", view.normalisation_key), lambda: _naive_errors(view))
    yield Block("zero", np.arcsinh(view.normaliser.apply(view.windows.zero[:, None]) / 3))
    if view.stepwise:
        yield from view.remember_blocks(("usual week", view.normalisation_key), lambda: _usual_week(view))


def _naive_errors(view: View) -> Iterator[Block]:
    last_week = looking_back(7 * view.day, view.day)
    days = view.target(last_week[:, None] - view.day * np.arange(8))
    forecasts = np.stack([days[..., 1], days[..., 7], days[..., 1:].mean(axis=-1)], axis=-1)
    errors = np.log(np.abs(forecasts - days[..., :1]).mean(axis=1) + SMALLEST_ERROR)
    daily = errors[:, :1]
    yield Block("naive error", np.hstack([daily / 2 + 1, 2 * (errors[:, 1:] - daily)]))


def _usual_week(view: View) -> Iterator[Block]:
    weeks = same_phase(view.steps, 7 * view.day, WEEKS)
    columns = [
        np.median(view.target(offsets), axis=-1) for offsets in (weeks, same_phase(view.steps, view.day, 7 * WEEKS))
    ]
    columns += [view.target(np.minimum(weeks + side, 0)).mean(axis=-1) for side in (-1, 1)]
    yield Block("usual week", np.stack(columns, axis=-1), follows_target=True)
