"""The fitted model: one object for a single series, for pooled series, or for many with a model each."""

from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import Category, Note, about, at_most, pass_on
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


class MissingCovariates(InputError):
    """No series has its known covariates through the horizon."""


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

        Raises:
            MissingCovariates: If no series has its known covariates through the horizon.
        """
        tables, parts, findings = {}, {}, []
        for key, ready in self.by_part(self._ready(names)).items():
            rows = self.parts[key].rows_of(ready)
            with about(key):
                _, parts[key] = self.parts[key].caught_up(rows)
                tables[key] = forecast_table(parts[key], rows, request)
            steps = request.steps_of(parts[key].task).start - 1 + int(tables[key]["step"].max())
            for name in ready if parts[key].history.series.known else ():
                findings += [(name, gap) for gap in gaps_in_horizon(self.series_of(name).extended(steps), steps)]
        pass_on(merged(findings))
        table = joined(tables)
        return self.with_parts(parts), self.reconciler.apply(table) if self.reconciler else table

    def _ready(self, names: Collection[Name]) -> list[Name]:
        """One series that cannot be forecast costs only itself."""
        reasons = {name: reason for name in names if (reason := self._lacking_covariates(name))}
        skipped = [
            Note(reason if name is None else f"Series '{name}' is skipped: {reason}", Category.FAILURE)
            for name, reason in reasons.items()
        ]
        if len(reasons) == len(names):
            raise MissingCovariates(("" if None in names else "No series can be forecast. ") + skipped[0])
        pass_on(at_most(skipped))
        return [name for name in names if name not in reasons]

    def _lacking_covariates(self, name: Name) -> str | None:
        part = self.part_of(name)
        if not part.history.series.known:
            return None
        series = self.series_of(name)
        if not (missing := missing_covariates(series, part.task.reach, part.history.local_clock)):
            return None
        return (
            f"The known covariates {quoted(missing)} are needed for {part.task.reach} steps after {series.last_time}. "
            "Add them as rows with an empty target, and give those to predict."
        )
