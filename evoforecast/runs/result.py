"""A finished run, as read from its folder."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evoforecast.errors import InputError
from evoforecast.runs.folder import ANALYSIS, MANIFEST, Status, read_json
from evoforecast.settings import Json
from evoforecast.storage import read_csv


def stacked(tables: Mapping[str, pd.DataFrame | None]) -> pd.DataFrame:
    """Each series' table below the last, with `series` as the first column."""
    return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)


def _notebook() -> Any:
    # Against the direction of the imports, but only at a user's request.
    return importlib.import_module("evoforecast.report.notebook")


@dataclass
class Run:
    """A run's results. `run` and `open_run` give one; its tables are read when they are first asked for.

    With several series, each table gains a first column, `series`. A pooled run's `steps` are over all of them.

    Attributes:
        folder: Where the run is stored.

    Example:
        >>> result = evoforecast.run("load.csv", horizon=24, models=["linear"])
        >>> result.champion
        'linear'
        >>> len(result.forecast)
        24
    """

    folder: Path

    @cached_property
    def manifest(self) -> Json:
        """The content of `run.json`."""
        return read_json(self.folder / MANIFEST)

    @cached_property
    def analysis(self) -> Json:
        """The content of `analysis.json`, which the report draws."""
        return read_json(self.folder / ANALYSIS)

    @cached_property
    def series(self) -> dict[str, "Run"]:
        """With several series, the run of each that succeeded; otherwise empty."""
        folders = {name: self.folder / Path(part).name for name, part in self.manifest.get("series", {}).items()}
        if self._shares_tables:
            return {name: _SeriesRun(folder, self, name) for name, folder in folders.items()}
        return {name: Run(folder) for name, folder in folders.items()}

    @property
    def is_pooled(self) -> bool:
        """Whether one search and one champion serve all its series."""
        return bool(self.manifest.get("pooled"))

    @property
    def _shares_tables(self) -> bool:
        return bool(self.manifest.get("shared_tables"))

    @property
    def settings(self) -> Json:
        """The settings, with defaults resolved."""
        return self.manifest["settings"]

    @property
    def notes(self) -> list[str]:
        """What the run filled, skipped or doubts."""
        return self.manifest.get("notes", [])

    @cached_property
    def failures(self) -> dict[str, str]:
        """Why each failed model, and each failed series, failed."""
        of_models = self.analysis["failures"] if self.is_pooled or not self.series else {}
        return of_models | self.manifest.get("failures", {})

    @property
    def report(self) -> Path:
        """The path of the HTML report."""
        return self.folder / "report.html"

    @property
    def champion(self) -> str:
        """The name of the model or committee that was chosen on the validation span."""
        if self.series and not self.is_pooled:
            raise InputError("Each series has its own champion. Use run.series[NAME].champion or run.leaderboard.")
        return str(self.leaderboard.loc[self.leaderboard["champion"], "model"].iloc[0])

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """Each model's scores, in order of validation error."""
        return self.table("leaderboard")

    @cached_property
    def backtest(self) -> pd.DataFrame:
        """Each model's forecasts of the test span, beside the actual values."""
        return self.table("backtest")

    @cached_property
    def steps(self) -> pd.DataFrame:
        """Each model's scores for each step of the horizon."""
        return self.table("steps")

    @cached_property
    def forecast(self) -> pd.DataFrame | None:
        """The champion's forecast beyond the data. None if known covariates were missing; `notes` then says so."""
        return self.optional_table("forecast")

    def plot(self) -> Any:
        """A Plotly figure of the latest values and the forecast with its quantiles."""
        return _notebook().plot(self)

    def _repr_html_(self) -> str:
        return _notebook().as_html(self)

    def optional_table(self, name: str) -> pd.DataFrame | None:
        """A table that not every run has, such as `daily` or `cleaning`."""
        runs = [self] if self._has_own(name) else self.series.values()
        return self.table(name) if any((run.folder / f"{name}.csv").exists() for run in runs) else None

    def _has_own(self, name: str) -> bool:
        return not self.series or self.is_pooled or (self._shares_tables and (self.folder / f"{name}.csv").exists())

    def table(self, name: str) -> pd.DataFrame:
        """The table in `NAME.csv`, with its times parsed."""
        if not self._has_own(name):
            return stacked({key: Run(run.folder).optional_table(name) for key, run in self.series.items()})
        try:
            table = read_csv(self.folder / f"{name}.csv", ("model", "series"))
            zone = self.manifest["timezone"]
            for column in {"origin", "time"} & set(table.columns):
                times = pd.to_datetime(table[column], utc=bool(zone), format="ISO8601").dt.as_unit("us")
                table[column] = times.dt.tz_convert(zone) if zone else times
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{self.folder / name}.csv is missing or damaged ({error}). Run again.") from None
        return table

    @cached_property
    def _rows_by_series(self) -> dict[str, dict[str, np.ndarray]]:
        """Filled as tables are asked for, so that thousands of series share one pass over each."""
        return {}


@dataclass
class _SeriesRun(Run):
    """One series of a run whose tables are shared."""

    whole: Run
    name: str

    @cached_property
    def manifest(self) -> Json:
        if not self.whole.is_pooled:
            return read_json(self.folder / MANIFEST)
        return {key: value for key, value in self.whole.manifest.items() if key not in ("series", "failures")}

    def optional_table(self, name: str) -> pd.DataFrame | None:
        if name not in ("leaderboard", "backtest", "forecast"):
            return Run(self.folder).optional_table(name)
        if (table := getattr(self.whole, name)) is None:
            return None
        if name not in self.whole._rows_by_series:
            self.whole._rows_by_series[name] = table.groupby("series").indices
        own = table.iloc[self.whole._rows_by_series[name].get(self.name, [])]
        return None if own.empty and name == "forecast" else own.drop(columns="series").reset_index(drop=True)

    def table(self, name: str) -> pd.DataFrame:
        return Run(self.folder).table(name) if (table := self.optional_table(name)) is None else table


def open_run(folder: str | Path) -> Run:
    """Open a stored run, of this release or any earlier one.

    Args:
        folder: The run folder.

    Raises:
        InputError: If the run is unfinished, damaged, or of a newer format.

    Example:
        >>> result = evoforecast.run("load.csv", horizon=24, models=["linear"], out="kept")
        >>> evoforecast.open_run("kept").champion
        'linear'
    """
    run = Run(Path(folder))
    if run.manifest.get("status") not in (Status.COMPLETE, Status.CUT_SHORT):
        raise InputError(f"The run in {folder} has not finished. Repeat its command to resume it.")
    return run
