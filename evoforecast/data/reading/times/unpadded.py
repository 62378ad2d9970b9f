"""Dates written with neither separators nor leading zeros, such as 612011."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evoforecast.data.reading.times.grammar import unpadded_dates

_UNPADDED = re.compile(r"\d{2,4}(19|20)\d\d")


def are_unpadded(texts: Sequence[str]) -> bool:
    """Whether nearly all the texts are such dates."""
    fitting = sum(bool(_UNPADDED.fullmatch(text) and _readings(text)) for text in texts)
    return fitting > 0.9 * len(texts)


def _readings(text: str) -> list[datetime.date]:
    return unpadded_dates(text, "dmy") + unpadded_dates(text, "mdy")


def read_unpadded(texts: pd.Series, order: str) -> np.ndarray:
    """One date for each row. 1112011 is in January or in November, whichever lies nearer to its neighbours."""
    changes = (texts != texts.shift()).to_numpy()
    options = [unpadded_dates(text, order) for text in texts[changes]]
    chosen: list[datetime.date | None] = []
    previous = next((dates[0] for dates in options if len(dates) == 1), None)
    for dates in options:
        if dates and previous:
            distances = [abs(date - previous) for date in dates]
            previous = dates[distances.index(min(distances))]
        chosen.append(previous if dates else None)
    return np.array(chosen, "datetime64[D]")[changes.cumsum() - 1]
