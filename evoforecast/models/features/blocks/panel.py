"""What tells a series from the others in its panel, and what theirs says about it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from evoforecast.models.features.view import Block, View


def panel(view: View) -> Iterator[Block]:
    """Which series it is, and every series' known covariates at the step. A new series is a little of each."""
    count, rows = view.fitted.get("series", 1), view.windows.rows
    if rows is None:
        return
    if view.settings.identity:
        indicators = np.vstack([np.eye(count), np.full(count, 1 / count)])
        yield Block("series", indicators[np.minimum(rows, count)])
    for name in view.fitted.get("neighbours", ()):
        yield from view.remember_blocks(
            ("panel", count, view.covariate_key(name)), partial(_of_others, view, name, count)
        )


def _of_others(view: View, name: str, count: int) -> Iterator[Block]:
    values = np.stack([view.covariate(name, view.steps, view.windows.of_series(row)) for row in range(count)], axis=-1)
    yield Block(f"{name} of each series", values if view.stepwise else values.mean(axis=1))
