"""From members' forecasts to the one that is given out: committees, quantiles, reconciliation and paths."""
