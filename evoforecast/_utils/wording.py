"""Numbers, counts and lists of names as a sentence has them."""

import math
import re
from collections.abc import Iterable

MOST_NAMED = 10
_NOUNS = "origins|values|steps|rows|times|forecasts|refits|trials|workers|words|periods|days|columns|covariates|runs"
_NOUNS += "|variants|tasks|seeds|cells|sums"
_SINGULAR_VERBS = {
    "are": "is", "were": "was", "have": "has", "lie": "lies", "repeat": "repeats", "count": "counts", "end": "ends",
    "fall": "falls", "straddle": "straddles",
}  # fmt: skip
_COUNT_OF_ONE = re.compile(
    rf"""(?<![\w,.'"-])1 (?:(?P<noun>{_NOUNS})|series)\b(?: (?P<verb>{"|".join(_SINGULAR_VERBS)})\b)?"""
)


def number(value: float | None) -> str:
    """Return four significant digits, without an exponent where that stays short."""
    if value is None or not math.isfinite(value):
        return "-"
    if value == 0 or not 1e-5 <= abs(value) < 1e12:
        return f"{value:.3g}"
    return f"{value:,.{max(3 - math.floor(math.log10(abs(value))), 0)}f}"


def listed(names: list[str], most: int = 5) -> str:
    """Return the names as in a sentence. Of too many, the last are only counted."""
    names = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]])) if names else "none"


def quoted(names: Iterable[object], most: int = MOST_NAMED) -> str:
    """Return users' names as `listed` does, each in quotes."""
    return listed([f"'{name}'" for name in names], most)


def with_singulars(text: str) -> str:
    """Return a message in which a count of one has a singular, so that messages need only be written for several."""

    def singular(found: re.Match[str]) -> str:
        noun = found["noun"][:-1] if found["noun"] else "series"
        return f"1 {noun} {_SINGULAR_VERBS.get(found['verb'], '')}".rstrip()

    return _COUNT_OF_ONE.sub(singular, text)
