"""Scoring the test span: the leaderboard, the backtest and the scores by step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from evoforecast.evaluation.intervals import bounds, coverage, half_widths
from evoforecast.evaluation.metrics import Reference, mean_present, score
from evoforecast.evaluation.validation import Validation
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.stages.backtest import Contender
from evoforecast.series import Series
from evoforecast.series.local_clock import Coverage
from evoforecast.storage import write_csv


@dataclass(frozen=True)
class Scores:
    """The test forecasts, laid on the series' own steps. Arrays are origins x steps."""

    plan: Plan
    validation: Validation
    contenders: dict[str, Contender]
    champion: str

    @cached_property
    def coverage(self) -> Coverage:
        """The steps that the forecasts stand for."""
        plan = self.plan
        return Coverage.of(plan.loaded.series, plan.series, plan.split.test_origins, plan.task.horizon)

    @cached_property
    def actual(self) -> np.ndarray:
        """The original values."""
        return self.coverage.actuals(self.plan.loaded.series)

    @cached_property
    def before_test(self) -> Series:
        """All that precedes the test span."""
        return self.plan.loaded.series.head(int(self.coverage.origins[0]) + 1)

    @cached_property
    def half_widths(self) -> dict[str, np.ndarray]:
        """Each contender's, from its validation errors."""
        return {name: half_widths(own.validation - self.validation.actual) for name, own in self.contenders.items()}

    @cached_property
    def columns(self) -> dict[str, dict[str, np.ndarray]]:
        """Each contender's `forecast` and interval bounds."""
        made = {
            name: {"forecast": own.test} | bounds(own.test, self.half_widths[name])
            for name, own in self.contenders.items()
        }
        return {name: {key: self.coverage.take(values) for key, values in own.items()} for name, own in made.items()}

    @cached_property
    def _reference(self) -> Reference:
        return Reference.of(self.before_test)

    def _measures(self, name: str, steps: slice = slice(None)) -> dict[str, float]:
        actual = self.actual[:, steps]
        columns = {key: values[:, steps] for key, values in self.columns[name].items()}
        return score(actual, columns["forecast"], self._reference) | coverage(actual, columns)

    def leaderboard(self, seconds: dict[str, float]) -> pd.DataFrame:
        """One row for each contender."""
        rows = [
            {
                "model": name,
                "champion": name == self.champion,
                "validation_mae": mean_present(np.abs(contender.validation - self.validation.actual)),
                **self._measures(name),
                "seconds": round(seconds.get(name, 0.0), 2),
            }
            for name, contender in self.contenders.items()
        ]
        return pd.DataFrame(rows).sort_values("validation_mae", kind="stable")

    def backtest(self) -> pd.DataFrame:
        """One row for each contender, origin and step."""
        series, first = self.plan.loaded.series, int(self.coverage.origins[0])
        covered = self.coverage.covered & (self.coverage.positions < len(series))
        rows, steps = np.nonzero(covered)
        times = series.times[first:].astype(str)
        common = {
            "origin": times[self.coverage.origins[rows] - first],
            "time": times[self.coverage.positions[covered] - first],
            "step": steps + 1,
            "actual": self.actual[covered],
        }
        return pd.concat(
            pd.DataFrame({"model": name} | common | {key: values[covered] for key, values in columns.items()})
            for name, columns in self.columns.items()
        )

    def steps(self) -> pd.DataFrame:
        """One row for each contender and step."""
        return pd.DataFrame(
            {"model": name, "step": step + 1} | self._measures(name, slice(step, step + 1))
            for name in self.contenders
            for step in range(self.actual.shape[1])
        )


def write_scores(context: RunContext, scores: Scores) -> None:
    """Write the three tables."""
    write_csv(context.folder / "leaderboard.csv", scores.leaderboard(context.seconds))
    write_csv(context.folder / "backtest.csv", scores.backtest())
    write_csv(context.folder / "steps.csv", scores.steps())
