"""Stored runs: the folder, its results and its saved model."""
