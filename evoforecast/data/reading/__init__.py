"""Files and downloads to a series."""

from evoforecast.data.reading.options import Reading
from evoforecast.data.reading.reader import Loaded, read_series

__all__ = ["Loaded", "Reading", "read_series"]
