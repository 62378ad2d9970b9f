"""How each known covariate differs from what it was when the target's lags were observed."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from evoforecast.data.series.windows import same_phase
from evoforecast.models.features.view import Block, View

DAYS = 7


def changes(view: View) -> Iterator[Block]:
    """Return how the covariates have changed.

    From the origin, and from the step's time on the last day and over the last week; and the target's own usual.
    """
    if not (view.settings.changes and view.stepwise):
        return
    earlier = same_phase(view.steps, view.day, DAYS)
    usual = view.target(earlier)
    yield Block(
        "usual",
        np.stack([np.median(usual, axis=-1), usual.min(axis=-1), usual.max(axis=-1)], axis=-1),
        follows_target=True,
    )
    for name in view.fitted["known"]:
        yield from view.remember_blocks(
            ("changes", view.covariate_key(name)), partial(_of_covariate, view, name, earlier)
        )


def _of_covariate(view: View, name: str, earlier: np.ndarray) -> Iterator[Block]:
    now, then = view.covariate(name, view.steps), view.covariate(name, earlier)
    references = [view.covariate(name, np.array([0])), then[..., 0], then.mean(axis=-1)]
    yield Block(f"{name} change", np.stack([now - reference for reference in references], axis=-1))
