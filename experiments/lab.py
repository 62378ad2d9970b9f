"""Where an experiment finds its data and keeps its runs."""

import json
import tempfile
import tomllib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

import evoforecast
from evoforecast._utils.errors import unknown
from evoforecast.data.reading.formats.files import expand
from evoforecast.selection.planning.config import Experiment
from experiments.meters import peak_memory, stopwatch
from experiments.page import Page

WIDE, RECENT = "wide", "recent"
_TOY_SEARCH = {"method": "random", "trials": 2}


@dataclass(frozen=True)
class Lab:
    """At `toy` size, searches and pools shrink to almost nothing: that checks the wiring and no more.

    `results` has the stored scores, and `environments` those of other tools. `only` narrows what a benchmark compares.
    """

    data: Path
    runs: Path
    results: Path
    environments: Path
    toy: bool = False
    seeds: int = 3
    only: tuple[str, ...] = ()
    collection: str = "tasks"

    def scores_of(self, name: str) -> pd.DataFrame:
        """The stored scores of a benchmark that this one builds on."""
        return Page(self.results / name).scores_of(name)

    def scores_to_keep(self, name: str, column: str, tools: Iterable[str]) -> pd.DataFrame:
        """A page's stored scores of other tools, which no change here can move, less those named in `only`."""
        if not (self.results / name / "scores.csv").exists():
            return pd.DataFrame(columns=[column])
        stored, anew = self.scores_of(name), self.chosen(tools) if self.only else []
        return stored[stored[column].isin(set(tools) - set(anew))]

    def chosen(self, names: Iterable[str]) -> list[str]:
        """Those of the names that were asked for; by default, all."""
        if unheard_of := set(self.only) - set(names):
            raise unknown("name", unheard_of.pop(), list(names))
        return [name for name in names if name in self.only or not self.only]

    def kept(self, name: str, compute: Callable, *arguments):
        """What `compute` gives. It is stored as JSON, so that an interrupted benchmark goes on where it stopped."""
        path = self.runs / f"{name}.json"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(compute(*arguments)))
        return json.loads(path.read_text())

    def file(self, name: str) -> Path:
        """A data file; if it is missing, the error says how to get it."""
        return expand([str(self.data / name)])[0]

    def tables(self) -> dict[str, dict]:
        """The tables of the collection's `tasks.toml`, by name."""
        return tomllib.loads(self.file(f"{self.collection}/tasks.toml").read_text("utf-8"))

    def task(self, name: str) -> dict:
        """The settings of a task of the collection."""
        table = self.tables()[name]
        bounds = dict(zip(("min", "max"), table.get("bounds", ()), strict=False))
        settings = {key: value for key, value in table.items() if key in Experiment.model_fields}
        if self.collection in (WIDE, RECENT):
            # There, `season` only names the lag of the MASE.
            settings = {key: value for key, value in settings.items() if key != "season"} | {"pooled": "by" in table}
        return settings | bounds | {"target": "y"}

    def task_file(self, name: str) -> Path:
        """A task's data, which may be packed."""
        stem = f"{self.collection}/{self.tables()[name].get('file', name)}.csv"
        return self.file(f"{stem}.gz" if (self.data / f"{stem}.gz").exists() else stem)

    def read(self, name: str) -> pd.DataFrame:
        """A task's data."""
        return pd.read_csv(self.task_file(name), parse_dates=["time"], dtype={"series": str, "y": float})

    @property
    def wide(self) -> "Lab":
        """The lab of the wide tasks."""
        return replace(self, collection=WIDE)

    @property
    def recent(self) -> "Lab":
        """The lab of the tasks whose test spans are later than the pretrained model."""
        return replace(self, collection=RECENT)

    def run_task(self, task: str, name: str, **settings) -> evoforecast.Run:
        print(f"Running {name}", flush=True)
        return evoforecast.run(self.task_file(task), out=self.runs / name, **self.task(task) | settings)

    def metered(self, task: str, name: str, **settings) -> tuple[evoforecast.Run, dict]:
        """The run, with its time and peak memory. Those count only if it was not resumed."""
        cost, resumed = self.runs / f"{name}.json", (self.runs / name).exists()
        with peak_memory() as peak:
            seconds, run = stopwatch(self.run_task, task, name, **settings)
        if not resumed:
            cost.write_text(json.dumps({"seconds": seconds, "gigabytes": peak.gigabytes}))
        return run, json.loads(cost.read_text()) if cost.exists() else {}

    @contextmanager
    def afresh(self) -> Iterator["Lab"]:
        """A lab with no earlier runs to resume, for timing."""
        with tempfile.TemporaryDirectory() as folder:
            yield replace(self, runs=Path(folder))

    def run(self, experiment: Path, name: str, **settings) -> evoforecast.Run:
        print(f"Running {name}", flush=True)
        if self.toy:
            tables = settings.get("model", tomllib.loads(experiment.read_text("utf-8")).get("model", {}))
            settings |= {"model": {key: _shrunk(key, table) for key, table in tables.items()}, "workers": 1}
            settings |= {"effort": "quick"} | ({} if tables else {"models": ["linear"]})
        return evoforecast.run(experiment, data_folder=self.data, out=self.runs / name, **settings)

    def sweep(self, file: Path) -> evoforecast.Sweep:
        values = tomllib.loads(file.read_text("utf-8"))
        if self.toy:
            first, *_, last = values["task"].items()
            values |= {"task": dict([first, last]), "seeds": 1, "effort": "quick", "workers": 1}
            for variant in values["variant"].values():
                tables = variant.get("model", {"linear": {}})
                variant["model"] = {name: _shrunk(name, table) for name, table in tables.items()}
        return evoforecast.sweep(values, self.runs / file.stem, data_folder=self.data)

    def run_default(self, experiment: Path, name: str, **settings) -> evoforecast.Run:
        """The product's own choice of models and validation span, on the experiment's data and test span."""
        return self.run(
            experiment, name, **settings | {"model": {}, "committee": {}, "models": [], "validation_start": None}
        )


def _shrunk(name: str, table: dict) -> dict:
    kind = table.get("kind", name)
    if "pool" in table:
        return table | {"pool": 2}
    if kind.endswith(("mlp", "lstm")):
        table = table | {"settings": table.get("settings", {}) | {"epochs": 1}}
    if kind.startswith("arima"):
        return table | {"space": {"p": [1]}, "settings": {"q": 0}}
    if kind in ("xgboost", "forest"):
        table = table | {"settings": table.get("settings", {}) | {"n_estimators": 2}}
    if kind.startswith("ga-"):
        return table | {"search": {"population": 2, "generations": 2}}
    return table | {"search": _TOY_SEARCH} if kind.startswith(("svr-", "xgboost", "forest")) else table
