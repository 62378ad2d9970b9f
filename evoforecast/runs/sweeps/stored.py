"""A sweep's folder: its manifest, its tables, and its cells' runs."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.execution.workers import Failure
from evoforecast._utils.files import read_csv, write_csv
from evoforecast._utils.settings import Json
from evoforecast.runs.environment import hardware, library_versions
from evoforecast.runs.folder import Status, read_json, write_errors
from evoforecast.runs.inventory import checked
from evoforecast.runs.recipe import recipe_of_run
from evoforecast.runs.results import Results
from evoforecast.runs.sweeps.definition import Cell
from evoforecast.runs.sweeps.scores import curves_of_run, labelled, scores_of_run
from evoforecast.runs.sweeps.statistics import compare_scores

SWEEP_MANIFEST, SWEEP_FORMAT = "sweep.json", 1
_TEXT = ("variant", "task", "model", "contender", "among", "over", "first", "second", "error")


@dataclass
class SweepResults:
    """The results of the sweep in `folder`. Each table is read when it is first asked for."""

    folder: Path

    @cached_property
    def manifest(self) -> Json:
        """The content of `sweep.json`."""
        return read_json(self.folder / SWEEP_MANIFEST, SWEEP_FORMAT)

    def _table(self, name: str) -> pd.DataFrame:
        return read_csv(checked(self.folder, self.manifest, f"{name}.csv"), _TEXT)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each `variant`, `task`, `seed` and `model`, with the leaderboard's columns and `trials`."""
        return self._table("scores")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The spread of the test error over the seeds, and the rank within the task."""
        return self._table("summary")

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Each model's mean rank over the tasks."""
        return self._table("ranks")

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A paired test, with its effect sizes and verdict, for each pair of variants and of models."""
        return self._table("tests")

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Each search's `best` validation fitness so far, by `trial` and `seconds`."""
        return self._table("curves")

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The `error` of each cell that failed, and of each `model` that failed within a cell."""
        return self._table("failures")

    @property
    def report(self) -> Path:
        """The path of the HTML report."""
        return self.folder / "report.html"

    @property
    def cells(self) -> list[Cell]:
        """The cells, with their settings as they were given."""
        return [
            Cell(entry["variant"], entry["task"], seed, entry["recipe"])
            for entry in self.manifest["cells"]
            for seed in entry["seeds"]
        ]


def manifest_of(cells: list[Cell], folder: Path) -> Json:
    """Return the manifest of a sweep that has begun."""
    entries: dict[tuple[str, str], Json] = {}
    for cell in cells:
        if (key := (cell.variant, cell.task)) not in entries:
            recipe = recipe_of_run(cell.experiment(folder))
            entries[key] = {"variant": cell.variant, "task": cell.task, "seeds": [], "recipe": recipe}
        entries[key]["seeds"].append(cell.seed)
    return {
        "status": Status.RUNNING,
        "versions": library_versions(),
        "hardware": hardware(),
        "cells": list(entries.values()),
    }


def write_tables(folder: Path, cells: list[Cell], failures: dict[Path, Failure]) -> Json:
    """Write the tables of the cells that have a result, and return what the manifest keeps of their comparison."""
    runs = [(cell.labels, Results(folder / cell.place)) for cell in cells if cell.place not in failures]
    failed = [
        cell.labels | {"model": "", "error": failures[cell.place].reason} for cell in cells if cell.place in failures
    ]
    write_errors(folder, {cell.title: failures[cell.place].traceback for cell in cells if cell.place in failures})
    if not runs:
        raise InputError(f"Every cell failed. The first: {failed[0]['error']}")
    failed += [
        labels | {"model": name, "error": reason} for labels, run in runs for name, reason in run.failures.items()
    ]
    scores = labelled([(labels, scores_of_run(run)) for labels, run in runs])
    metrics = {cell.settings.get("metric") or "mae" for cell in cells}
    metric = metrics.pop() if len(metrics) == 1 else "mae"
    standings = compare_scores(scores, metric)
    tables = {
        "scores": scores,
        "curves": labelled([(labels, curves_of_run(run)) for labels, run in runs]),
        "failures": pd.DataFrame(failed, columns=["variant", "task", "seed", "model", "error"]),
    }
    for name, table in (tables | {key: getattr(standings, key) for key in ("summary", "ranks", "tests")}).items():
        write_csv(folder / f"{name}.csv", table)
    return {"metric": metric, "friedman": standings.friedman}
