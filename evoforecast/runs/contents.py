"""What a run folder holds, in memory or as files."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.files import read_csv, write_csv, write_forecasts
from evoforecast._utils.settings import Json
from evoforecast.runs.folder import ANALYSIS, MANIFEST, as_json, read_json, write_json
from evoforecast.runs.inventory import checked


class Contents:
    """A run's results in memory.

    Attributes:
        manifest: The content of `run.json`.
        analysis: The content of `analysis.json`.
        tables: Each CSV file's table, by its name less the suffix. None stands for a file that is absent.
        parts: Under separate series, each one's results.
        earlier: After an update, the old run, whose other tables stay as they are.
    """

    def __init__(
        self,
        manifest: Json,
        analysis: Json | None = None,
        tables: dict[str, pd.DataFrame | None] | None = None,
        parts: dict[str, "Contents"] | None = None,
        earlier: "Contents | None" = None,
    ) -> None:
        self.manifest = as_json(manifest)
        self.analysis = as_json(analysis) if analysis else {}
        self.tables = tables or {}
        self.parts = parts or {}
        self.earlier = earlier

    def table(self, name: str) -> pd.DataFrame | None:
        """Return a table, or None if the run has none of that name."""
        return self.earlier.table(name) if self.earlier and name not in self.tables else self.tables.get(name)

    def write(self, folder: Path) -> None:
        """Write the tables and the analysis. The manifest goes last, when all else is there."""
        for name, table in self.tables.items():
            if table is not None:
                (write_forecasts if name == "backtest" else write_csv)(folder / f"{name}.csv", table)
        if self.analysis:
            write_json(folder / ANALYSIS, self.analysis)

    @cached_property
    def _rows_by_series(self) -> dict[str, dict[str, np.ndarray]]:
        """Filled as tables are asked for, so that thousands of series share one pass over each."""
        return {}

    def rows_of(self, series: str, name: str) -> pd.DataFrame | None:
        """Return one series' rows of a table that has all series."""
        if (table := self.table(name)) is None:
            return None
        if name not in self._rows_by_series:
            self._rows_by_series[name] = table.groupby("series").indices
        return table.iloc[self._rows_by_series[name].get(series, [])].drop(columns="series").reset_index(drop=True)


class StoredContents(Contents):
    """A run's results in its folder. Each file is read when it is first asked for."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.tables = {}

    @cached_property
    def manifest(self) -> Json:  # type: ignore[override]
        return read_json(self._folder / MANIFEST)

    @cached_property
    def analysis(self) -> Json:  # type: ignore[override]
        return read_json(checked(self._folder, self.manifest, ANALYSIS))

    @cached_property
    def parts(self) -> dict[str, Contents]:  # type: ignore[override]
        folders = {} if self.manifest.get("pooled") else self.manifest.get("series", {})
        return {name: StoredContents(self._folder / Path(part).name) for name, part in folders.items()}

    def table(self, name: str) -> pd.DataFrame | None:
        if name not in self.tables and (path := checked(self._folder, self.manifest, f"{name}.csv")).exists():
            self.tables[name] = self._read(path)
        return self.tables.get(name)

    def _read(self, path: Path) -> pd.DataFrame:
        try:
            table = read_csv(path, ("model", "series", "name", "use"))
            if path.stem == "backtest":  # Whole numbers are written without a point.
                table = table.astype({name: float for name in table.select_dtypes("integer") if name != "step"})
            for column in {"origin", "time"} & set(table.columns):
                zone = self.manifest["timezone"]
                times = pd.to_datetime(table[column], utc=bool(zone), format="ISO8601").dt.as_unit("us")
                table[column] = times.dt.tz_convert(zone) if zone else times
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{path} is missing or damaged ({error}). Run again.") from None
        return table


class SeriesContents(Contents):
    """One series of a pooled or reconciled run, whose main tables have all series."""

    def __init__(self, whole: Contents, series: str) -> None:
        self._whole = whole
        self._series = series
        self._part = whole.parts.get(series, whole)

    @cached_property
    def manifest(self) -> Json:  # type: ignore[override]
        return {key: value for key, value in self._part.manifest.items() if key not in ("series", "failures")}

    @property
    def analysis(self) -> Json:  # type: ignore[override]
        return self._part.analysis

    def table(self, name: str) -> pd.DataFrame | None:
        if name not in ("leaderboard", "backtest", "forecast", "periods", "periods_backtest", "paths"):
            return self._part.table(name)
        rows = self._whole.rows_of(self._series, name)
        return None if rows is None or (rows.empty and name == "forecast") else rows
