"""The repairs that are made unless they are turned off."""

from enum import StrEnum


class Repair(StrEnum):
    """A kind of fault whose values count as gaps; see docs/checks.md."""

    STUCK = "stuck"
    SPIKES = "spikes"
    JUMPS = "jumps"


ALL_REPAIRS = tuple(repair.value for repair in Repair)
