"""The software and hardware that a result came from."""

import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from evoforecast._utils.execution.workers import count_cores

_LIBRARIES = (
    "evoforecast", "numpy", "pandas", "scipy", "numba", "deap", "scikit-learn", "scikit-optimize", "statsmodels",
    "pmdarima", "xgboost", "xgboost-cpu", "tensorflow", "keras", "holidays", "skops", "lightgbm",
)  # fmt: skip


def package_version() -> str:
    """The release of evoforecast that is running."""
    return metadata.version("evoforecast")


def library_versions() -> dict[str, str]:
    """The versions of Python and of the libraries that results depend on."""
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def hardware() -> dict[str, str | int]:
    """The system, the processor and its cores."""
    processor = platform.processor()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {"system": platform.system(), "machine": platform.machine(), "processor": processor, "cores": count_cores()}
