"""Sizes past which reading is refused rather than left to exhaust memory."""

from evoforecast._utils.errors import InputError

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 8 * 2**30
ROWS = 100_000_000
GRID_STEPS = 50_000_000
INDICATORS = 200_000_000


def check(what: str, size: int, limit: int) -> None:
    """Refuse a `size` over the `limit`."""
    if size > limit:
        raise InputError(f"{what} is {size:,}, over the limit of {limit:,}. Split the data or make it coarser.")
