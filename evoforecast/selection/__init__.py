"""Splits, backtests, metrics, intervals and significance."""
