"""From a sweep's file to its cells."""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.files import to_json, unique_slug
from evoforecast._utils.limits import Limit
from evoforecast._utils.settings import Json
from evoforecast.data.reading.formats.frames import as_frame
from evoforecast.selection.planning.config import Experiment, with_paths_from

CELLS = "cells"
OF_THE_SWEEP = ("workers", "scheduler", "out")
DEFAULT_VARIANT = "default"


class Cell(NamedTuple):
    """One run of a sweep. `frame` is its data, if no file is."""

    variant: str
    task: str
    seed: int
    settings: Json
    frame: pd.DataFrame | None = None

    @property
    def labels(self) -> Json:
        """What tells it from the others."""
        return {"variant": self.variant, "task": self.task, "seed": self.seed}

    @property
    def title(self) -> str:
        """The same in words."""
        return f"variant '{self.variant}' on task '{self.task}' with seed {self.seed}"

    @property
    def place(self) -> Path:
        """Its folder within the sweep's. Cells that are added later do not move it."""
        return Path(CELLS, unique_slug(self.variant), unique_slug(self.task), f"seed-{self.seed}")

    def experiment(self, sweep: Path) -> Experiment:
        """Return the settings of its run."""
        return Experiment.parse(self.settings | {"seed": self.seed, "out": sweep / self.place})


def _merged(lower: Json, upper: Json) -> Json:
    """Tables are merged key by key. A space is a whole, and is replaced."""
    shared = [key for key, value in upper.items() if isinstance(value, dict) and isinstance(lower.get(key), dict)]
    return lower | upper | {key: _merged(lower[key], upper[key]) for key in shared if key != "space"}


def _tables(values: Json, kind: str) -> dict[str, Json]:
    tables = values.get(kind, {})
    if not isinstance(tables, Mapping) or not all(isinstance(table, Mapping) for table in tables.values()):
        raise InputError(f"Each {kind} needs a table of its own, as in [{kind}.NAME].")
    return {str(name): dict(table) for name, table in tables.items()}


def _axes(grid: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    if isinstance(grid, Mapping):
        for key, item in grid.items():
            yield from _axes(item, (*path, *str(key).split(".")))
    elif isinstance(grid, list | tuple) and grid and path:
        yield path, list(grid)
    else:
        raise InputError(f"In [grid], '{'.'.join(path)}' needs a list of values, as in effort = ['quick', 'standard'].")


def _grid(grid: Any) -> dict[str, Json]:
    axes, variants = dict(_axes(grid)), {}
    Limit.CELLS.check(math.prod(map(len, axes.values())), "[grid]")
    endings = [path[-1] for path in axes]
    for values in itertools.product(*axes.values()):
        settings, words = Json(), []
        for path, value in zip(axes, values, strict=True):
            key = path[-1] if endings.count(path[-1]) == 1 else ".".join(path)
            words.append(f"{key}={value if isinstance(value, str) else to_json(value)}")
            for part in reversed(path):
                value = {part: value}
            settings = _merged(settings, value)
        variants[", ".join(words)] = settings
    return variants


def _seeds(given: Any) -> list[int]:
    if type(given) is int and given >= 1:
        Limit.CELLS.check(given, "seeds")
        return list(range(given))
    if isinstance(given, list | tuple | range) and given and all(type(seed) is int for seed in given):
        return list(dict.fromkeys(given))
    raise InputError(f"seeds is {given!r}. Give their number, or a list of them.")


def _settings(layers: list[Json], home: Path, data: Path | None) -> Json:
    """A later layer outranks the earlier ones, and takes a setting back with `false`."""
    settings: Json = {}
    for layer in layers:
        settings = _merged(settings, {key.replace("-", "_"): value for key, value in layer.items()})
    frame = settings.pop("data", None)
    settings = copy.deepcopy({key: value for key, value in settings.items() if value is not False or key == "wide"})
    return with_paths_from(settings, home, data) | {"data": frame}


def cells_of(values: Json, home: Path, data: Path | None) -> list[Cell]:
    """Return the cells, seed by seed. Files are named from `data`, or else from `home`."""
    common = {key: value for key, value in values.items() if key not in ("task", "variant", "grid", *OF_THE_SWEEP)}
    variants = {
        ", ".join(filter(None, [name, point])) or DEFAULT_VARIANT: [table, changes]
        for name, table in (_tables(values, "variant") or {"": {}}).items()
        for point, changes in _grid(values.get("grid", {})).items()
    }
    cells = []
    for (task, table), (variant, layers) in itertools.product(
        (_tables(values, "task") or {"task": {}}).items(), variants.items()
    ):
        settings = _settings([common, table, *layers], home, data)
        if misplaced := [key for key in OF_THE_SWEEP if key in settings]:
            raise InputError(f"All cells share '{misplaced[0]}'. Move it to the top of the file.")
        if "seed" in settings and "seeds" in settings:
            raise InputError("The sweep has both seed and seeds. Keep seeds, which may be a list.")
        frame, seeds = as_frame(settings.pop("data")), _seeds(settings.pop("seeds", [settings.pop("seed", 0)]))
        cells += [Cell(variant, task, seed, settings, frame) for seed in seeds]
        Limit.CELLS.check(len(cells))
    # A sweep that is stopped early then has whole seeds.
    return sorted(cells, key=lambda cell: cell.seed)
