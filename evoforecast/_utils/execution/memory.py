"""How much memory this process may use, also in a container."""

from contextlib import suppress
from pathlib import Path

import psutil

CGROUP = Path("/sys/fs/cgroup")
_LIMIT_FILES = ("memory.max", "memory/memory.limit_in_bytes")
"""Of version 2 and of version 1."""


def memory_limit(cgroup: Path = CGROUP) -> int:
    """Return the bytes that the machine has free, or its container's limit if that is lower."""
    limits = [psutil.virtual_memory().available]
    for name in _LIMIT_FILES:
        with suppress(OSError, ValueError):
            limits.append(int((cgroup / name).read_text()))
    return min(limits)
