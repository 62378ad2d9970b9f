"""Stored runs: the folder, the saved model, and forecasting from them or comparing them."""
