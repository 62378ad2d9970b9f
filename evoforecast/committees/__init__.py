"""Choosing and combining members from their validation forecasts, without retraining them."""

from evoforecast.committees.combiner import (
    Blends,
    Combiner,
    combine,
    combine_forecasts,
    mean_of,
    members_of,
    with_blends,
)
from evoforecast.committees.committee import Committee, CommitteeKind, Evidence
from evoforecast.committees.correction import Correction

__all__ = [
    "Blends", "Combiner", "Committee", "CommitteeKind", "Correction", "Evidence", "combine", "combine_forecasts",
    "mean_of", "members_of", "with_blends",
]  # fmt: skip
