"""Series that are sums of others."""

from collections.abc import Sequence

from evoforecast._utils.errors import InputError

TOTAL = "total"
SEPARATOR = "/"
Hierarchy = dict[str, list[str]]
"""The name of each sum, with the names of the series at the bottom that add up to it."""


def hierarchy_of(names: Sequence[str], nested: bool, total: bool) -> Hierarchy:
    """Return the sums among the named series.

    If `nested`, a name such as `north/zone 1` belongs to the group `north`.
    """
    sums: Hierarchy = {}
    for name in names if nested else ():
        path = name.split(SEPARATOR)
        for depth in range(1, len(path)):
            sums.setdefault(SEPARATOR.join(path[:depth]), []).append(name)
    if total and TOTAL in (*names, *sums):
        raise InputError(f"The data has a series named '{TOTAL}' already. Leave it out, since --total adds the sum.")
    return sums | ({TOTAL: list(names)} if total else {})
