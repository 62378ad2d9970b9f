"""Files and downloads to a series."""

from evoforecast.reading.options import Reading
from evoforecast.reading.reader import Loaded, read_series

__all__ = ["Loaded", "Reading", "read_series"]
