"""Runs and updates: driving a fitted model, scoring it, and writing the folder."""
