"""A run's results, as reports and comparisons read them."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import Category, Note
from evoforecast._utils.settings import Json
from evoforecast.fitted.review import Review
from evoforecast.fitted.tables import joined
from evoforecast.runs.contents import Contents, SeriesContents, StoredContents
from evoforecast.runs.folder import Status


@dataclass
class Results:
    """The results of the run in `folder`: those `given` in memory, or else its files."""

    folder: Path
    given: Contents | None = field(default=None, repr=False, compare=False)

    @cached_property
    def contents(self) -> Contents:
        """Where the tables come from."""
        return self.given or StoredContents(self.folder)

    @property
    def manifest(self) -> Json:
        """The content of `run.json`."""
        return self.contents.manifest

    @property
    def analysis(self) -> Json:
        """The content of `analysis.json`, which the report draws."""
        return self.contents.analysis

    @cached_property
    def series(self) -> dict[str, Self]:
        """The run of each series that succeeded, by name; empty for a single series."""
        shared = self.manifest.get("shared_tables")
        return {
            name: type(self)(
                self.folder / Path(part).name,
                SeriesContents(self.contents, name) if shared else self.contents.parts[name],
            )
            for name, part in self.manifest.get("series", {}).items()
        }

    @property
    def is_pooled(self) -> bool:
        """Whether one search and one champion serve all its series."""
        return bool(self.manifest.get("pooled"))

    @property
    def settings(self) -> Json:
        """The settings, with defaults resolved."""
        return self.manifest["settings"]

    @property
    def notes(self) -> list[Note]:
        """What the run filled, skipped or doubts. Before run format 4, each has the category `info`."""
        texts = self.manifest.get("notes", [])
        return list(map(Note, texts, self.manifest.get("note_categories") or [Category.INFO] * len(texts)))

    @cached_property
    def review(self) -> Review | dict[str, Review] | None:
        """After an update, how the old model did on the new rows. With a model for each series, a dict by series."""
        if self.manifest.get("status") == Status.SAVED:
            return None
        if self.series and not self.is_pooled:
            return {name: one for name, run in self.series.items() if isinstance(one := run.review, Review)} or None
        if not (stored := self.analysis.get("update")):
            return None
        notes = {note: note for note in self.notes}
        return Review(**stored | {"sentences": [notes.get(text) or Note(text) for text in stored["sentences"]]})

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

    @cached_property
    def periods(self) -> pd.DataFrame | None:
        """With `per`, the sum and the maximum of each whole period of the forecast."""
        return self.optional_table("periods")

    @cached_property
    def periods_backtest(self) -> pd.DataFrame | None:
        """With `per`, the same for the test span, beside the actual values."""
        return self.optional_table("periods_backtest")

    @cached_property
    def paths(self) -> pd.DataFrame | None:
        """With `paths`, the forecast's sample paths."""
        return self.optional_table("paths")

    @cached_property
    def covariates(self) -> pd.DataFrame | None:
        """A row for each covariate that was offered: its `name`, whether it was `kept`, its `gain` and its `use`."""
        return self.optional_table("covariates")

    def optional_table(self, name: str) -> pd.DataFrame | None:
        """Return a table that not every run has, such as `daily` or `cleaning`."""
        if not self.series or self.is_pooled:
            return self.contents.table(name)
        if self.manifest.get("shared_tables") and (table := self.contents.table(name)) is not None:
            return table
        if self.manifest.get("status") == Status.SAVED:
            return None
        tables = {key: table for key, part in self.contents.parts.items() if (table := part.table(name)) is not None}
        return joined(tables) if tables else None

    def table(self, name: str) -> pd.DataFrame:
        """Return the table in `NAME.csv`, with its times parsed."""
        if (table := self.optional_table(name)) is None:
            raise InputError(f"{self.folder / name}.csv is missing or damaged. Run again.")
        return table
