"""A known covariate that is itself a forecast of the target, such as a system operator's, and its latest errors."""

from collections.abc import Iterator

import numpy as np

from evoforecast.data.series.windows import looking_back, same_phase
from evoforecast.models.features.view import Block, View

DAYS = 7


def guide_values(view: View, offsets: np.ndarray) -> np.ndarray:
    """Return the guide, normalised as the target is. Before its first value it is 0."""
    values = view.windows.on_target_scale(view.windows.covariate(str(view.fitted["guide"]), offsets))
    return np.nan_to_num(view.normaliser.apply(values))


def _errors(view: View, offsets: np.ndarray) -> np.ndarray:
    return view.target(offsets) - guide_values(view, offsets)


def corrected_guide(view: View) -> np.ndarray:
    """Return the guide's forecast plus its median error at that time of day last week, since its bias drifts."""
    return guide_values(view, view.steps) + np.median(_errors(view, same_phase(view.steps, view.day, DAYS)), axis=-1)


def guide(view: View) -> Iterator[Block]:
    """Return its forecast, and how far it was off: lately, and at the same time on the last days."""
    if not view.fitted.get("guide"):
        return
    name, corrected = view.fitted["guide"], corrected_guide(view)
    # Each error is taken less the usual one, so that none carries a bias which training never saw.
    offsets = looking_back(max(view.day, DAYS), view.day)
    lately = _errors(view, offsets) - np.median(_errors(view, offsets[:, None] - view.day * np.arange(DAYS)), axis=-1)
    latest = np.column_stack([lately[:, 0], lately[:, :4].mean(axis=1), lately.mean(axis=1)])
    yield Block(f"{name} latest error", latest)
    last_day = guide_values(view, view.steps) + _errors(view, same_phase(view.steps, view.day))
    columns = np.stack([corrected, last_day - corrected], axis=-1)
    yield Block(f"{name} as forecast", columns if view.stepwise else columns.reshape(len(columns), -1), True)
