"""Autoassociative detection and genetic repair of faults."""

from evoforecast.cleaning.cleaner import Cleaned, Cleaner
from evoforecast.cleaning.published import clean_as_published
from evoforecast.cleaning.tuning import evolve_cleaner

__all__ = ["Cleaned", "Cleaner", "clean_as_published", "evolve_cleaner"]
