"""Finding spikes: points that the network cannot reconstruct, and that are not the edge of a level shift."""

import numpy as np

from evoforecast.models.cleaning.autoassociator import Autoassociator
from evoforecast.models.cleaning.context import Shapes, median_present, take

LONGEST_CAUSAL_SPIKE = 2


def _prominence(rest: np.ndarray) -> np.ndarray:
    """How far each point stands out from both sides in the same direction. At a level shift, one side agrees."""
    visible = np.flatnonzero(np.isfinite(rest))
    values, places, result = rest[visible], np.arange(len(visible)), np.zeros(len(rest))
    for reach in (np.arange(1, 2), np.arange(1, 4)):
        left, right = (values - median_present(take(values, np.add.outer(places, side * reach))) for side in (-1, 1))
        left, right = np.where(np.isnan(left), right, left), np.where(np.isnan(right), left, right)
        result[visible] = np.fmax(result[visible], np.where(left * right > 0, np.minimum(abs(left), abs(right)), 0))
    return result


def find_spikes(
    z: np.ndarray, shapes: Shapes, network: Autoassociator, threshold: float, exempt: np.ndarray
) -> np.ndarray:
    """Suspects are hidden together, so that one cannot incriminate its neighbours, and then cleared one by one."""
    suspect = (_prominence(z - shapes.seasonal) > threshold / 2) & ~exempt
    for share in (0.5, 0.75, 1.0):
        centres = np.flatnonzero(suspect)
        errors = z[centres] - network.expect(np.where(suspect, np.nan, z), centres, shapes)
        suspect[centres] = np.abs(errors) > share * threshold
    return suspect


def find_spikes_causally(
    z: np.ndarray, shapes: Shapes, network: Autoassociator, threshold: float, exempt: np.ndarray
) -> np.ndarray:
    """Find spikes without looking ahead.

    Each point is judged on earlier ones alone. A departure that lasts is accepted as a level shift.
    """
    visible, spikes = z.copy(), np.zeros(len(z), bool)
    over = (np.abs(z - network.expect(z, np.arange(len(z)), shapes)) > threshold) & ~exempt
    position = 0
    while over[position:].any():
        position += int(over[position:].argmax())
        if not spikes[max(position - LONGEST_CAUSAL_SPIKE, 0) : position].all() or position == 0:
            spikes[position], visible[position] = True, np.nan
            after = np.arange(position + 1, min(position + 1 + network.genes["window"], len(z)))
            over[after] = (np.abs(z[after] - network.expect(visible, after, shapes)) > threshold) & ~exempt[after]
        position += 1
    return spikes
