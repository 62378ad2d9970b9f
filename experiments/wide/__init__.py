"""The wide tasks: their peers, their scores, and backtests whose members' forecasts are kept on disk."""
