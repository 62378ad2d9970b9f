"""Autoassociative detection and genetic repair of faults."""

from evoforecast.models.cleaning.cleaner import Cleaned, Cleaner
from evoforecast.models.cleaning.published import clean_as_published
from evoforecast.models.cleaning.tuning import evolve_cleaner

__all__ = ["Cleaned", "Cleaner", "clean_as_published", "evolve_cleaner"]
