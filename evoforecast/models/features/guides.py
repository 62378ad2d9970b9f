"""Finding a known covariate that is itself a forecast of the target."""

import numpy as np

from evoforecast.data.series import Series

MOST_BEHIND_YESTERDAY = 1.5
"""Its errors may be this many times those of repeating the last day. A steady bias is easily learned."""


def find_guide(history: Series) -> str | None:
    """Return the known rival, or else the known covariate, that lies closest to the target, if that is close."""
    target = history.in_units(history.table, np.arange(history.count))
    changes = np.abs(target[:, history.day :] - target[:, : -history.day])
    if not np.isfinite(changes).any():
        return None
    errors = {}
    for name in history.rivals or [name for name in history.known if name not in history.indicators]:
        values = history.known[name]
        differences = np.abs(np.atleast_2d(values)[:, : len(history)] - target)
        if np.isfinite(differences).sum() > np.isfinite(target).sum() / 2:
            errors[name] = np.nanmean(differences)
    closest = min(errors, key=errors.__getitem__, default=None)
    is_close = closest and errors[closest] < MOST_BEHIND_YESTERDAY * np.nanmean(changes)
    return closest if is_close or history.rivals else None
