"""A finished run, as read from its folder."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from evoforecast.errors import InputError
from evoforecast.experiment.folder import ANALYSIS, MANIFEST, read_json
from evoforecast.storage import read_csv

SUMMARY = "summary.csv"


@dataclass
class Run:
    """Tables are read when first asked for. For several series, each gains a first column, `series`."""

    folder: Path

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return read_json(self.folder / MANIFEST)

    @cached_property
    def analysis(self) -> dict[str, Any]:
        return read_json(self.folder / ANALYSIS)

    @cached_property
    def series(self) -> dict[str, "Run"]:
        """The runs of the series that succeeded under `by`; otherwise empty."""
        return {name: Run(self.folder / Path(part).name) for name, part in self.manifest.get("series", {}).items()}

    @property
    def settings(self) -> dict[str, Any]:
        return self.manifest["settings"]

    @property
    def notes(self) -> list[str]:
        return self.manifest.get("notes", [])

    @cached_property
    def failures(self) -> dict[str, str]:
        """Why each failed model, or under `by` each failed series, failed."""
        return (self.manifest if self.series else self.analysis)["failures"]

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    @property
    def champion(self) -> str:
        if self.series:
            raise InputError("Each series has its own champion. Use run.series[NAME].champion or run.leaderboard.")
        return str(self.leaderboard.loc[self.leaderboard["champion"], "model"].iloc[0])

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        return self._table("leaderboard")

    @cached_property
    def backtest(self) -> pd.DataFrame:
        return self._table("backtest")

    @cached_property
    def steps(self) -> pd.DataFrame:
        return self._table("steps")

    @cached_property
    def forecast(self) -> pd.DataFrame | None:
        """None if known covariates for the horizon were missing; `notes` then says so."""
        runs = self.series.values() or [self]
        return self._table("forecast") if any((run.folder / "forecast.csv").exists() for run in runs) else None

    def optional_table(self, name: str) -> pd.DataFrame | None:
        return self._table(name) if (self.folder / f"{name}.csv").exists() else None

    def _table(self, name: str) -> pd.DataFrame:
        if self.series:
            tables = {key: getattr(run, name) for key, run in self.series.items()}
            return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)
        try:
            table = read_csv(self.folder / f"{name}.csv")
            zone = self.manifest["timezone"]
            for column in {"origin", "time"} & set(table.columns):
                times = pd.to_datetime(table[column], utc=bool(zone), format="ISO8601")
                table[column] = times.dt.tz_convert(zone) if zone else times
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{self.folder / name}.csv is missing or damaged ({error}). Run again.") from None
        return table


def open_run(folder: str | Path) -> Run:
    """The run stored in `folder`."""
    run = Run(Path(folder))
    if run.manifest.get("status") not in ("complete", "cut short"):
        raise InputError(f"The run in {folder} has not finished. Repeat its command to resume it.")
    return run
