"""Public data sets, and downloading them."""

from evoforecast.data.reading.downloads.datasets import DATASETS, how_to_get, parse_years
from evoforecast.data.reading.downloads.fetching import fetch

__all__ = ["DATASETS", "fetch", "how_to_get", "parse_years"]
