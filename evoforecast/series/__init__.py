"""A regular series with covariates, its calendar, and leak-proof windows over it."""

from evoforecast.series.scaling import Scale
from evoforecast.series.series import Series, runs
from evoforecast.series.windows import Windows, actuals

__all__ = ["Scale", "Series", "Windows", "actuals", "runs"]
