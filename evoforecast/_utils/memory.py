"""How much more memory this process may use, also in a container or under a job scheduler."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from evoforecast._utils.errors import InputError

CGROUP, MEMBERSHIPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_LIMIT_AND_USE = {"memory.max": "memory.current", "memory.limit_in_bytes": "memory.usage_in_bytes"}
"""Of version 2 and of version 1."""
SMALLEST_CHECKED = 50 * 2**20


def _groups(root: Path, memberships: Path) -> set[Path]:
    """This process's control groups and all above them. Slurm and systemd set their limits on nested ones."""
    paths = [Path()]
    with suppress(OSError):
        paths += [Path(line.split(":", 2)[-1].lstrip("/")) for line in memberships.read_text().splitlines()]
    return {top / group for top in (root, root / "memory") for path in paths for group in (path, *path.parents)}


def _in_use(group: Path, name: str) -> int:
    """Less the cached files, which the system gives up when it must."""
    used = cached = 0
    with suppress(OSError, ValueError):
        used = int((group / name).read_text())
        sizes = re.findall(r"^(total_)?(?:in)?active_file (\d+)", (group / "memory.stat").read_text(), re.MULTILINE)
        cached = max(sum(int(size) for prefix, size in sizes if prefix == kind) for kind in ("", "total_"))
    return max(used - cached, 0)


def _left_in_groups(root: Path, memberships: Path) -> Iterator[int]:
    for group in _groups(root, memberships):
        for limit, use in _LIMIT_AND_USE.items():
            with suppress(OSError, ValueError):
                yield int((group / limit).read_text()) - _in_use(group, use)


def memory_limit(cgroup: Path = CGROUP, memberships: Path = MEMBERSHIPS) -> int:
    """Return the bytes that the machine has free, or that a limit on this process leaves if that is less."""
    left, process = [psutil.virtual_memory().available, *_left_in_groups(cgroup, memberships)], psutil.Process()
    if hasattr(process, "rlimit") and (most := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        left.append(most - process.memory_info().vms)
    return max(min(left), 0)


def require_memory(needed: float, what: str, advice: str) -> None:
    """Raise an `InputError` if `what` needs more bytes than are left."""
    if needed > SMALLEST_CHECKED and needed > (left := memory_limit()):
        raise InputError(
            f"{what} would need about {needed / 1e9:.1f} GB, over the limit of {left / 1e9:.1f} GB of free memory. "
            f"{advice}"
        )
