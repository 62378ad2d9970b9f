"""Scoring the test span: the leaderboard, the backtest and the scores by step."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.caching import PickledWithoutCaches
from evoforecast.ensemble.quantiles.columns import EDGES, coverage
from evoforecast.ensemble.quantiles.levels import levels_in
from evoforecast.models.metrics import Reference, mean_present, pinball, score
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.planning.rivals import rival_forecasts
from evoforecast.selection.significance import over_series
from evoforecast.selection.span import Columns, Span

MOST_QUANTILES_WRITTEN = 2_000_000
"""Beyond this many numbers, `backtest.csv` has the quantiles of the champion alone."""
MOST_POOLED_ROWS = 1_500_000
"""Beyond this many rows, a pooled run's has the champion alone."""


class Assessment(NamedTuple):
    """One entry's test results.

    Attributes:
        scores: One row for each series.
        steps: One row for each step.
        backtest: Its rows of `backtest.csv`, unless there would be too many.
        absolute_losses: Origins x steps, as the mean over the series on their own scales.
        pinball_losses: Likewise.
        point: Its forecasts, laid out like the span's actual values; kept of the champion only.
    """

    scores: pd.DataFrame
    steps: pd.DataFrame
    backtest: pd.DataFrame | None
    absolute_losses: np.ndarray
    pinball_losses: np.ndarray
    point: np.ndarray | None


def pinball_losses(actual: np.ndarray, columns: Columns) -> np.ndarray:
    """Return each value's pinball loss, as the mean over the quantile columns."""
    by_level = [pinball(actual, columns[key][..., None], [level]) for key, level in levels_in(columns).items()]
    return np.mean(by_level, axis=0)


def measures(actual: np.ndarray, columns: Columns, reference: Reference) -> dict[str, float]:
    """Return the leaderboard's test scores. `columns` has the forecast, the edges and the `pinball` losses."""
    point_scores = score(actual, columns["forecast"], reference)
    return point_scores | coverage(actual, columns) | {"pinball": mean_present(columns["pinball"])}


@dataclass(frozen=True)
class Scorer(PickledWithoutCaches):
    """Scores forecasts of a plan's test span."""

    plan: Plan

    @cached_property
    def span(self) -> Span:
        """The test origins, and the values that followed them."""
        return Span(self.plan.history, self.plan.task, self.plan.split.test_origins)

    @cached_property
    def references(self) -> list[Reference]:
        """What each series' scaled errors are divided by."""
        series, stop = self.plan.loaded.series, int(self.span.coverage.origins[0]) + 1
        return [Reference.of(values[:stop], series.season) for values in series.table]

    @cached_property
    def rivals(self) -> Columns:
        """Others' forecasts, by column, laid out like the span's actual values."""
        return rival_forecasts(self.plan.loaded, self.span)

    @cached_property
    def units(self) -> np.ndarray:
        """What puts the series' losses on one scale, so that none decides a test alone."""
        return self.plan.series.rescaled().units

    def assess(self, name: str, forecasts: Columns, is_champion: bool, entry_count: int) -> Assessment:
        """Score an entry's forecasts, which are windows x steps on the members' scale."""
        actual, units = self.span.actual, self.units[:, None, None]
        columns = {key: self.span.in_units(values) for key, values in forecasts.items()}
        scored = {key: columns[key] for key in ("forecast", *EDGES)} | {"pinball": pinball_losses(actual, columns)}

        def measured(part: tuple[slice | int, ...], reference: Reference) -> dict[str, float]:
            found = measures(actual[part], {key: values[part] for key, values in scored.items()}, reference)
            own = self.plan.experiment.own
            return found | ({own.name: own(actual[part], scored["forecast"][part])} if own else {})

        # Over several series, scaled errors have no one reference.
        overall = Reference(np.nan, np.nan) if self.plan.is_pooled else self.references[0]
        steps = [
            {"model": name, "step": step + 1} | measured(np.s_[:, :, step], overall) for step in range(actual.shape[-1])
        ]
        return Assessment(
            pd.DataFrame(measured((row,), reference) for row, reference in enumerate(self.references)),
            pd.DataFrame(steps),
            self._backtest_rows(name, columns, 0 if is_champion else actual.size * entry_count),
            over_series(np.abs(columns["forecast"] - actual) / units, len(units)),
            over_series(scored["pinball"] / units, len(units)),
            columns["forecast"] if is_champion else None,
        )

    def _backtest_rows(self, name: str, columns: Columns, rows_in_file: int) -> pd.DataFrame | None:
        if self.plan.is_pooled and rows_in_file > MOST_POOLED_ROWS:
            return None
        if rows_in_file * len(self.plan.experiment.levels) > MOST_QUANTILES_WRITTEN:
            columns = {key: columns[key] for key in ("forecast", *EDGES)}
        return self.span.table(name, self.span.actual, columns)
