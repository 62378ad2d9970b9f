"""Which settings mattered in a search."""

import numpy as np
import pandas as pd

from evoforecast._utils.libraries import library

FEWEST_TRIALS = 8
TREES = 40


def _numbers(column: pd.Series) -> np.ndarray:
    """A setting that was switched off lies below all its values."""
    if pd.api.types.is_numeric_dtype(column.dtype):
        return column.astype(float).rank().fillna(0).to_numpy()
    return pd.factorize(column.map(repr), sort=True)[0]


def importance(settings: pd.DataFrame, scores: np.ndarray) -> pd.Series:
    """Shares that add up to 1; empty for too few trials. Ranks keep one wild score from deciding them."""
    ensembles = library("sklearn.ensemble")
    if len(scores) < FEWEST_TRIALS or np.ptp(scores) == 0 or settings.empty:
        return pd.Series(dtype=float, name="importance")
    x = np.column_stack([_numbers(column) for _, column in settings.items()])
    # Randomised cuts give a setting of many values no more chances than a flag.
    forest = ensembles.ExtraTreesRegressor(TREES, min_samples_leaf=3, random_state=0).fit(x, pd.Series(scores).rank())
    return pd.Series(forest.feature_importances_, settings.columns, name="importance").sort_values(ascending=False)
