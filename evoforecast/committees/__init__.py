"""Choosing and combining members from their validation forecasts, without retraining them."""

from evoforecast.committees.combiner import Combiner, combine, members_of, sole
from evoforecast.committees.committee import Committee, CommitteeKind, Evidence

__all__ = ["Combiner", "Committee", "CommitteeKind", "Evidence", "combine", "members_of", "sole"]
