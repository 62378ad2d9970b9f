"""Checks of the latest data against what a model has seen."""

from evoforecast.data.checks.finding import Finding, merged
from evoforecast.data.checks.horizon import gaps_in_horizon, missing_covariates, usual_origin
from evoforecast.data.checks.routine import Expectation, check_series

__all__ = ["Expectation", "Finding", "check_series", "gaps_in_horizon", "merged", "missing_covariates", "usual_origin"]
