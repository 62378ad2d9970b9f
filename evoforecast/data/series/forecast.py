"""What a model returns: a point forecast and, if it learns them, quantiles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

LEVELS = (0.025, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.975)
"""The levels that models learn and committees combine. Those that a user asks for are interpolated from them."""
MEDIAN = LEVELS.index(0.5)


class Forecast(NamedTuple):
    """Point forecasts from many origins, perhaps with quantiles.

    `point` is origins x steps. `quantiles` has `LEVELS` on one more axis.

    For a combination, `disagreement` is how far its members' points typically lie from its own.
    """

    point: np.ndarray
    quantiles: np.ndarray | None = None
    disagreement: np.ndarray | None = None

    def select(self, chosen: np.ndarray) -> "Forecast":
        """Return the forecasts from some of the origins."""
        return Forecast(self.point[chosen], *(None if part is None else part[chosen] for part in self[1:]))

    def shifted(self, shift: np.ndarray) -> "Forecast":
        """Return the forecast with its point and its quantiles moved by so much."""
        quantiles = None if self.quantiles is None else self.quantiles + shift[..., None].astype(np.float32)
        return self._replace(point=self.point + shift, quantiles=quantiles)


def concatenated(parts: Sequence[Forecast]) -> Forecast:
    """The forecasts from all the parts' origins."""
    quantiles = [part.quantiles for part in parts if part.quantiles is not None]
    whole = len(quantiles) == len(parts)
    return Forecast(np.concatenate([part.point for part in parts]), np.concatenate(quantiles) if whole else None)


def interpolate(quantiles: np.ndarray, levels: Sequence[float], wanted: Sequence[float]) -> np.ndarray:
    """Quantiles at other levels, on straight lines over the logistic distribution's. The outermost lines go on."""
    known, asked = (np.log(np.divide(shares, np.subtract(1, shares))) for shares in (levels, wanted))
    left = np.clip(np.searchsorted(known, asked, "right") - 1, 0, len(known) - 2)
    share = ((asked - known[left]) / (known[left + 1] - known[left])).astype(quantiles.dtype)
    return quantiles[..., left] + share * (quantiles[..., left + 1] - quantiles[..., left])
