"""The quantile levels that a user asks for, and their columns' names."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from evoforecast._utils.limits import Limit

DECILES = tuple(tenths / 10 for tenths in range(1, 10))
_FORM = "Give levels between 0 and 1, such as 0.05,0.5,0.95, or one whole number of evenly spaced ones, such as 99."


def parse_levels(given: Any) -> tuple[float, ...]:
    """Rising levels from a list, from text with commas, or from their number."""
    parts = given.split(",") if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
    try:
        levels = [float(part) for part in parts]
    except (TypeError, ValueError):
        raise ValueError(f"{given!r} is not a list of numbers. {_FORM}") from None
    is_count = len(levels) == 1 and str(parts[0]).strip().isdigit() and levels[0] >= 1
    Limit.LEVELS.check(int(levels[0]) if is_count else len(levels))
    if is_count:
        levels = [round(number / (levels[0] + 1), 6) for number in range(1, int(levels[0]) + 1)]
    if not levels or not all(0 < level < 1 for level in levels):
        raise ValueError(f"{given!r} are no quantile levels. {_FORM}")
    return tuple(sorted(set(levels)))


def quantile_name(level: float) -> str:
    """The name of a level's column, such as `q0.05`."""
    return f"q{np.format_float_positional(level)}"


def levels_in(columns: Iterable[str]) -> dict[str, float]:
    """The quantile columns among `columns`, with their levels."""
    return {name: float(name[1:]) for name in columns if name.startswith("q0.") and name[3:].isdigit()}
