"""A finished run, as read from its folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from evoforecast.errors import InputError
from evoforecast.runs.folder import ANALYSIS, MANIFEST, Status, read_json
from evoforecast.settings import Json
from evoforecast.storage import read_csv


def stacked(tables: Mapping[str, pd.DataFrame | None]) -> pd.DataFrame:
    """Each series' table below the last, with `series` as the first column."""
    return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)


@dataclass
class Run:
    """A run's results. `run` and `open_run` give one; its tables are read when they are first asked for.

    With several series, each table gains a first column, `series`.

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
        return {name: Run(self.folder / Path(part).name) for name, part in self.manifest.get("series", {}).items()}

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
        """Why each failed model, or with several series each failed series, failed."""
        return (self.manifest if self.series else self.analysis)["failures"]

    @property
    def report(self) -> Path:
        """The path of the HTML report."""
        return self.folder / "report.html"

    @property
    def champion(self) -> str:
        """The name of the model or committee that was chosen on the validation span."""
        if self.series:
            raise InputError("Each series has its own champion. Use run.series[NAME].champion or run.leaderboard.")
        return str(self.leaderboard.loc[self.leaderboard["champion"], "model"].iloc[0])

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """Each model's scores, in order of validation error."""
        return self._table("leaderboard")

    @cached_property
    def backtest(self) -> pd.DataFrame:
        """Each model's forecasts of the test span, beside the actual values."""
        return self._table("backtest")

    @cached_property
    def steps(self) -> pd.DataFrame:
        """Each model's scores for each step of the horizon."""
        return self._table("steps")

    @cached_property
    def forecast(self) -> pd.DataFrame | None:
        """The champion's forecast beyond the data. None if known covariates were missing; `notes` then says so."""
        runs = self.series.values() or [self]
        return self._table("forecast") if any((run.folder / "forecast.csv").exists() for run in runs) else None

    def optional_table(self, name: str) -> pd.DataFrame | None:
        """A table that not every run has, such as `daily` or `cleaning`."""
        return self._table(name) if (self.folder / f"{name}.csv").exists() else None

    def _table(self, name: str) -> pd.DataFrame:
        if self.series:
            return stacked({key: getattr(run, name) for key, run in self.series.items()})
        try:
            table = read_csv(self.folder / f"{name}.csv")
            zone = self.manifest["timezone"]
            for column in {"origin", "time"} & set(table.columns):
                times = pd.to_datetime(table[column], utc=bool(zone), format="ISO8601").dt.as_unit("us")
                table[column] = times.dt.tz_convert(zone) if zone else times
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{self.folder / name}.csv is missing or damaged ({error}). Run again.") from None
        return table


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
