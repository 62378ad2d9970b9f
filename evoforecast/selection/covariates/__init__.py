"""Choosing among the covariates, and building sums and formulas of them, on the training span alone."""
