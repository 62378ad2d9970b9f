"""Forecasters, one file each, with their search spaces."""
