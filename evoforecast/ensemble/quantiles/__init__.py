"""From a forecast and the errors known at its origin to calibrated quantiles."""
