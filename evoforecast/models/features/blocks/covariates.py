"""Each covariate's latest values and, if it is known in advance, those of the horizon."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from evoforecast.data.series.windows import looking_back, same_phase
from evoforecast.models.features.view import Block, View

SPANS_OF_LONG_STEPS = (7, 28)
MOST_STEPS_OF_AN_INDICATOR = 24
NEARBY_STEPS = (-4, -2, -1, 1, 3)


def covariates(view: View) -> Iterator[Block]:
    """Return the covariates' blocks: all of one covariate, then of the next."""
    settings = view.settings
    for name in view.fitted["covariates"]:
        if name in view.fitted.get("static", ()):
            yield Block(name, view.covariate(name, np.array([0])))
            continue
        if name in view.fitted.get("indicators", ()):
            yield _indicator(view, name)
            continue
        key = (view.covariate_key(name), settings.summaries)
        yield from view.remember_blocks(("behind", key, settings.covariate_lags), partial(_behind, view, name))
        if name in view.fitted["known"]:
            yield from view.remember_blocks(("ahead", key, settings.known_context), partial(_ahead, view, name))


def _indicator(view: View, name: str) -> Block:
    """If it is known, at the step and at the times that the target's lags are from. Otherwise at the origin."""
    if name not in view.fitted["known_indicators"]:
        return Block(name, view.covariate(name, np.array([0])))
    steps = view.steps if view.stepwise else view.steps[:: -(-len(view.steps) // MOST_STEPS_OF_AN_INDICATOR)]
    offsets = np.column_stack([steps, same_phase(steps, view.day), same_phase(steps, view.season)])
    return Block(name, view.covariate(name, view.by_step(offsets)))


def _behind(view: View, name: str) -> Iterator[Block]:
    yield Block(f"{name} recent", view.covariate(name, -np.arange(view.settings.covariate_lags or 0)))
    if view.settings.summaries:
        spans = (view.day, max(view.season, 2 * view.day)) if view.day > 1 else SPANS_OF_LONG_STEPS
        means = [view.covariate(name, looking_back(span, view.day)).mean(axis=1) for span in spans]
        yield Block(f"{name} summary", np.column_stack(means))


def _ahead(view: View, name: str) -> Iterator[Block]:
    steps = view.steps
    offsets = [steps, same_phase(steps, view.day), same_phase(steps, view.season)][: view.settings.known_context + 1]
    yield Block(name, view.covariate(name, view.by_step(np.column_stack(offsets))))
    if view.settings.summaries and view.stepwise:
        nearby = np.minimum(np.add.outer(steps, NEARBY_STEPS), view.windows.reach)
        yield Block(f"{name} nearby", view.covariate(name, nearby))
        ahead = view.covariate(name, view.windows.steps)
        yield Block(f"{name} ahead", np.column_stack([ahead.mean(axis=1), ahead.min(axis=1), ahead.max(axis=1)]))
