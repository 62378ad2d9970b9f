"""Choosing and combining members from their validation forecasts, without retraining them."""

from evoforecast.ensemble.committees.combiner import (
    Blends,
    Combiner,
    combine,
    combine_forecasts,
    mean_of,
    members_of,
    with_blends,
)
from evoforecast.ensemble.committees.committee import Committee, CommitteeKind, Evidence
from evoforecast.ensemble.committees.correction import Correction
from evoforecast.ensemble.committees.mixture import Mixture

__all__ = [
    "Blends", "Combiner", "Committee", "CommitteeKind", "Correction", "Evidence", "Mixture", "combine",
    "combine_forecasts", "mean_of", "members_of", "with_blends",
]  # fmt: skip
