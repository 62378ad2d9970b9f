"""The fitted model: one object for a single series, for pooled series, or for many with a model each."""

from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import about, pass_on
from evoforecast._utils.wording import quoted
from evoforecast.data.checks.finding import merged
from evoforecast.data.checks.horizon import gaps_in_horizon, missing_covariates
from evoforecast.data.history import Name
from evoforecast.data.series import Series
from evoforecast.data.series.hierarchy import Hierarchy
from evoforecast.ensemble.reconciler import Reconciler
from evoforecast.fitted.part import SeriesModel
from evoforecast.fitted.request import Request
from evoforecast.fitted.tables import forecast_table, joined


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
    def names(self) -> list[Name]:
        """The series that it forecasts."""
        return list(self.parts[None].history.observed if None in self.parts else self.parts)

    @property
    def sums(self) -> Hierarchy:
        """The parts of each series that is a sum."""
        return self.reconciler.hierarchy if self.reconciler else {}

    def part_of(self, name: Name) -> SeriesModel:
        """Return the model that serves a series."""
        if None not in self.parts and name not in self.parts:
            raise InputError(
                f"The run has no model for it, only for {quoted(self.names)}. A --pooled run serves new series."
            )
        return self.parts[None if None in self.parts else name]

    def by_part(self, names: Collection[Name]) -> dict[Name, list[Name]]:
        """Return the names under the keys of the parts that serve them."""
        return {None: list(names)} if None in self.parts else {name: [name] for name in names}

    def series_of(self, name: Name) -> Series:
        """Return one series' history, in the data's units."""
        return self.part_of(name).history.series_of(name)

    def with_parts(self, parts: dict[Name, SeriesModel]) -> Self:
        """Return the model with some parts replaced."""
        # The other parts may be stored ones that have not been loaded.
        return replace(self, parts=ChainMap(parts, self.parts))  # type: ignore[arg-type]

    def until(self, origins: Mapping[Name, pd.Timestamp]) -> Self:
        """Return the model as if some series ended at those times. No row is lost by that."""
        parts = {}
        for key, names in self.by_part(origins).items():
            history = self.parts[key].history
            if moved := {name: origins[name] for name in names if origins[name] != history.usable[name].last_time}:
                parts[key] = self.parts[key].with_history(history.changed(until={**history.until, **moved}))
        return self.with_parts(parts)

    def forecast(self, names: Collection[Name], request: Request) -> tuple[Self, pd.DataFrame]:
        """Forecast the named series, each from its end.

        Returns:
            The model that has learned from its errors up to there, and the forecast.
        """
        tables, parts, findings = {}, {}, []
        for key, chosen in self.by_part(names).items():
            rows, lacking = self.parts[key].rows_of(chosen), {name: self.lacking_covariates(name) for name in chosen}
            with about(key):
                _, parts[key] = self.parts[key].caught_up(rows)
                tables[key] = forecast_table(parts[key], rows, request, any(lacking.values()))
            steps = request.steps_of(parts[key].task).start - 1 + int(tables[key]["step"].max())
            for name in chosen if parts[key].history.series.known else ():
                series = self.series_of(name).extended(steps)
                findings += [(name, gap) for gap in gaps_in_horizon(series, steps, lacking[name])]
        pass_on(merged(findings))
        table = joined(tables)
        return self.with_parts(parts), self.reconciler.apply(table) if self.reconciler else table

    def lacking_covariates(self, name: Name) -> list[str]:
        """Return the known covariates of a series that do not reach through its horizon."""
        part = self.part_of(name)
        if not part.history.series.known:
            return []
        return missing_covariates(self.series_of(name), part.task.reach, part.history.local_clock)
