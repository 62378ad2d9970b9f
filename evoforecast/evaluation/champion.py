"""Choosing the champion on validation."""

from collections.abc import Mapping

import numpy as np

from evoforecast.evaluation.significance import ALPHA, diebold_mariano
from evoforecast.presets.recipe import Complexity


def choose_champion(losses: Mapping[str, np.ndarray], complexity: Mapping[str, Complexity], overlap: int) -> str:
    """The lowest loss, unless validation cannot separate it from a simpler model.

    Baselines are yardsticks: one wins only by having the lowest loss outright.
    """
    ranked = sorted(losses, key=lambda name: (float(f"{losses[name].mean():.9g}"), complexity[name]))
    best = ranked[0]
    simpler = (name for name in ranked if Complexity.BASELINE < complexity[name] < complexity[best])
    # The best of several rivals leads partly by luck, so the level is divided among them.
    level = ALPHA / sum(own >= complexity[best] for own in complexity.values())
    return next((name for name in simpler if diebold_mariano(losses[name], losses[best], overlap).p > level), best)
