"""Forecasters: the contract that they keep, and one module for each kind."""
