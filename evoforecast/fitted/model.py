"""The fitted model: one object for a single series, for pooled series, or for many with a model each."""

from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast.data.checks import gaps_in_horizon, merged, missing_covariates
from evoforecast.data.reading.memory import SourceMemory
from evoforecast.data.series import Panel, Series
from evoforecast.ensemble.ensemble import Prediction
from evoforecast.ensemble.reconciler import Reconciler
from evoforecast.fitted.part import SeriesModel, Train
from evoforecast.fitted.tables import forecast_table, joined

Name = str | None
"""A series' name. The one series of a single run, and the one model of a pooled run, go by None."""
MOST_SERIES_NOTED = 10


class NewSeries(NamedTuple):
    """A series' history with its new rows, and what reading keeps of its sources after them."""

    series: Series
    memories: tuple[SourceMemory, ...]


class MissingCovariates(InputError):
    """No series has its known covariates through the horizon."""


def about(name: Name, notes: list[str]) -> list[str]:
    """Return the notes with the name of their series before each."""
    return notes if name is None else [f"Series '{name}': {note}" for note in notes]


def at_most(notes: Sequence[str], most: int = MOST_SERIES_NOTED) -> list[str]:
    """Return the first notes, and a count of the others."""
    return list(notes) if len(notes) <= most else [*notes[:most], f"There are {len(notes) - most:,} more such notes."]


@dataclass(frozen=True)
class FittedModel:
    """The fitted model of one series or many. Every method returns a new model or a table, and changes nothing.

    Attributes:
        parts: The model of each series; or, under None, the one model of a single series or of all.
        reconciler: What makes the forecasts add up, if some series are sums.
    """

    parts: Mapping[Name, SeriesModel]
    reconciler: Reconciler | None = None

    @property
    def panel(self) -> Panel | None:
        """The series of a pooled model; otherwise None."""
        series = self.parts[None].history.series if None in self.parts else None
        return series if isinstance(series, Panel) else None

    @property
    def names(self) -> list[Name]:
        """The series that it forecasts."""
        return list(self.panel.names if self.panel else self.parts)

    def part_of(self, name: Name) -> SeriesModel:
        """Return the model that serves a series."""
        if None in self.parts:
            return self.parts[None]
        if name not in self.parts:
            raise InputError(
                f"The run has no model for it, only for {self.names[:10]}. A --pooled run serves new series."
            )
        return self.parts[name]

    def series_of(self, name: Name) -> Series:
        """Return one series' history, in the data's units."""
        return self.panel.member(self.panel.rows[str(name)]) if self.panel else self.part_of(name).history.series

    def _rows_by_part(self, names: Collection[Name]) -> dict[Name, np.ndarray]:
        if self.panel:
            return {None: np.sort([self.panel.rows[str(name)] for name in names])}
        return {name: np.array([0]) for name in names}

    def observe(self, new: Mapping[Name, NewSeries], notes: list[str]) -> tuple[dict[Name, Prediction | None], Self]:
        """Take in new rows, and learn from the errors that the model would have made on them.

        Returns:
            For each part with new rows, the forecasts that were due since its fit; and the model that knows of them.
        """
        replayed, parts = {}, {}
        for key in [None] if self.panel else new:
            source = self.parts[key].source
            if self.panel:
                series, rows = self._continued_panel(self.panel, new)
                memories = {str(name): continued.memories for name, continued in new.items()}
                source = replace(source, memories_by_series=source.memories_by_series | memories)
            else:
                series, rows = new[key].series, np.array([0])
                source = replace(source, memories=new[key].memories)
            part_notes: list[str] = []
            replayed[key], parts[key] = replace(self.parts[key], source=source).observe(series, rows, part_notes)
            notes += about(key, part_notes)
        return replayed, self._with_parts(parts)

    def _continued_panel(self, panel: Panel, new: Mapping[Name, NewSeries]) -> tuple[Series, np.ndarray]:
        """The panel with the new rows, and which of its series have any. Series that are new come last."""
        names = dict.fromkeys([*panel.names, *map(str, new)])
        longer = Panel.of({name: new[name].series if name in new else self.series_of(name) for name in names})
        return longer, np.sort([longer.rows[str(name)] for name in new])

    def refit(self, keys: Collection[Name], train: Train, notes: list[str]) -> Self:
        """Fit the members of some parts on their whole history, without a search."""
        return self._with_parts({key: self.parts[key].refit(train, notes) for key in keys})

    def _with_parts(self, parts: dict[Name, SeriesModel]) -> Self:
        # The other parts may be stored ones that have not been loaded.
        return replace(self, parts=ChainMap(parts, self.parts))  # type: ignore[arg-type]

    def forecast(self, notes: list[str], names: Collection[Name] | None = None, explain: bool = False) -> pd.DataFrame:
        """Forecast the named series, or all, from the last value of each.

        Raises:
            MissingCovariates: If no series has its known covariates through the horizon.
        """
        tables, findings = {}, []
        ready = self._with_covariates(names or self.names, notes)
        for key, rows in self._rows_by_part(ready).items():
            part_notes: list[str] = []
            tables[key] = forecast_table(self.parts[key], rows, part_notes, explain)
            notes += about(key, part_notes)
            steps = self.parts[key].task.gap + int(tables[key]["step"].max())
            for name in (ready if self.panel else [key]) if self.parts[key].history.series.known else ():
                findings += [(name, gap) for gap in gaps_in_horizon(self.series_of(name).extended(steps), steps)]
        notes += merged(findings)
        if self.panel:
            ends = self.panel.last_observed[self._rows_by_part(ready)[None]]
            if behind := int((ends < ends.max()).sum()):
                notes.append(f"{behind} series end before the others, and each is forecast from its own end.")
        table = joined(tables)
        return self.reconciler.apply(table, notes) if self.reconciler else table

    def _with_covariates(self, names: Collection[Name], notes: list[str]) -> list[Name]:
        """One series that cannot be forecast costs only itself."""
        reasons = {name: reason for name in names if (reason := self._lacking_covariates(name))}
        skipped = [
            reason if name is None else f"Series '{name}' is skipped: {reason}" for name, reason in reasons.items()
        ]
        if len(reasons) == len(names):
            raise MissingCovariates(("" if None in names else "No series can be forecast. ") + skipped[0])
        notes += at_most(skipped)
        return [name for name in names if name not in reasons]

    def _lacking_covariates(self, name: Name) -> str | None:
        part = self.part_of(name)
        if not part.history.series.known:
            return None
        series, reach = self.series_of(name), part.task.gap + part.task.horizon
        if not (missing := missing_covariates(series, reach, part.history.local_clock)):
            return None
        return (
            f"The known covariates {missing} are needed for {reach} steps after {series.times[len(series) - 1]}. "
            "Add them as rows with an empty target, and give those to predict."
        )
