"""The blocks of inputs. Each is a function from a `View` to none or more `Block`s, in a file of its own."""

from evoforecast.inputs.blocks import calendar, covariates, lags, level, local, recent, summaries

BLOCKS = (
    recent.recent,
    lags.lags,
    summaries.summaries,
    level.level,
    covariates.covariates,
    calendar.calendar,
    local.local,
)
"""In the order of a row. Saved models rely on it: add a block at the end, and keep it off by default."""
