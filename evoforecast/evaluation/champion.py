"""Choosing the champion on validation."""

from collections.abc import Mapping

import numpy as np

from evoforecast.evaluation.significance import ALPHA, diebold_mariano
from evoforecast.presets.recipe import Complexity


def choose_champion(losses: Mapping[str, np.ndarray], complexity: Mapping[str, Complexity], overlap: int) -> str:
    """The best committee, unless a single model is significantly better. Without one, the lowest loss.

    A single model that leads on one span often does so by luck, and has further to fall than a committee. A tie goes
    to the simpler.
    """
    ranked = sorted(losses, key=lambda name: (float(f"{losses[name].mean():.9g}"), complexity[name]))
    best = ranked[0]
    committee = next((name for name in ranked if complexity[name] == Complexity.COMMITTEE), best)
    if np.allclose(losses[committee], losses[best], rtol=1e-6, atol=1e-9 * losses[ranked[-1]].mean()):
        return best
    return best if diebold_mariano(losses[committee], losses[best], overlap).p < ALPHA else committee
