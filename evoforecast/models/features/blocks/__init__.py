"""The blocks of inputs. Each is a function from a `View` to none or more `Block`s, in a file of its own."""

from collections.abc import Callable, Iterable

from evoforecast.models.features.blocks import (
    bends,
    calendar,
    changes,
    covariates,
    guide,
    lags,
    level,
    local,
    lost_days,
    ordinals,
    panel,
    recent,
    regularity,
    summaries,
    surroundings,
)
from evoforecast.models.features.view import Block, View

BLOCKS: tuple[Callable[[View], Iterable[Block]], ...] = (
    recent.recent,
    lags.lags,
    summaries.summaries,
    level.level,
    covariates.covariates,
    calendar.calendar,
    local.local,
    changes.changes,
    panel.panel,
    bends.bends,
    surroundings.surroundings,
    regularity.regularity,
    ordinals.ordinals,
    guide.guide,
    lost_days.lost_days,
)
"""In the order of a row. Saved models rely on it: add a block at the end, and keep it off by default."""
