"""Checks of the latest data against what a model has seen, and the repairs that they lead to."""

from evoforecast.data.checks.finding import Finding, merged
from evoforecast.data.checks.horizon import gaps_in_horizon, missing_covariates
from evoforecast.data.checks.routine import Expectation, check_series

__all__ = ["Expectation", "Finding", "check_series", "gaps_in_horizon", "merged", "missing_covariates"]
