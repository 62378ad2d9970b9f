"""Choosing the champion on validation."""

from collections.abc import Mapping

import numpy as np

from evoforecast.models.presets.recipe import Complexity
from evoforecast.selection.significance import ALPHA, diebold_mariano

FEWEST_FORECASTS_TO_OVERRULE = 50
"""With fewer separate forecasts, no lead of a single model outweighs what committees have shown across tasks."""


def _ranked(losses: Mapping[str, float], complexity: Mapping[str, Complexity]) -> list[str]:
    """From the lowest loss up. A tie goes to the simpler."""
    return sorted(losses, key=lambda name: (float(f"{losses[name]:.9g}"), complexity[name]))


def choose_champion(
    losses: Mapping[str, np.ndarray],
    complexity: Mapping[str, Complexity],
    overlap: int,
    latest: Mapping[str, float] | None = None,
) -> str:
    """The safest committee, unless the lowest loss is significantly lower. Without a committee, the lowest loss.

    A single model that leads on one span often does so by luck, and has further to fall than a committee. A committee
    that adapts has least far to fall.

    Over several folds, `latest` has each one's mean loss in the last. The earlier folds leave a model less to learn
    from than it will have, so a baseline must lead without them too.
    """
    if latest and complexity[_ranked(latest, complexity)[0]] != Complexity.BASELINE:
        losses = {name: by_origin for name, by_origin in losses.items() if complexity[name] != Complexity.BASELINE}
    ranked = _ranked({name: by_origin.mean() for name, by_origin in losses.items()}, complexity)
    best, safest_kind = ranked[0], max(Complexity.COMMITTEE, *(complexity[name] for name in ranked))
    safest = next((name for name in ranked if complexity[name] == safest_kind), best)
    if np.allclose(losses[safest], losses[best], rtol=1e-6, atol=1e-9 * losses[ranked[-1]].mean()):
        return best
    # The best of many leads by luck more often than one named in advance.
    is_real = diebold_mariano(losses[safest], losses[best], overlap).p < ALPHA / (len(ranked) - 1)
    has_evidence = (
        len(losses[best]) >= FEWEST_FORECASTS_TO_OVERRULE * overlap or complexity[best] == Complexity.BASELINE
    )
    return best if is_real and has_evidence else safest
