"""The tables and the analysis that a run writes. The report draws these and computes nothing."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evoforecast.evaluation.breakdown import breakdown
from evoforecast.evaluation.groups import compare_field
from evoforecast.evaluation.intervals import bounds, coverage, half_widths
from evoforecast.evaluation.metrics import Reference, mape_objection, mean_present, score
from evoforecast.evaluation.profile import profile
from evoforecast.evaluation.significance import against, loss_series
from evoforecast.experiment.plan import Plan
from evoforecast.experiment.selection import Selection
from evoforecast.series import actuals

MOST_CORRELATED = 16


@dataclass
class Outputs:
    """`forecasts` are the test forecasts of each model and committee on the leaderboard."""

    plan: Plan
    selection: Selection
    validation_actual: np.ndarray
    forecasts: dict[str, np.ndarray]
    champion: str

    @cached_property
    def _positions(self) -> np.ndarray:
        return np.add.outer(self.plan.split.test_origins, np.arange(1, self.plan.task.horizon + 1))

    @cached_property
    def _actual(self) -> np.ndarray:
        return actuals(self.plan.series, self.plan.split.test_origins, self.plan.task.horizon)

    @cached_property
    def _reference(self) -> Reference:
        return Reference.of(self.plan.series.head(self.plan.split.test_start))

    @cached_property
    def widths(self) -> dict[str, np.ndarray]:
        return {name: half_widths(self._validation_errors(name)) for name in self.forecasts}

    def _validation_errors(self, name: str) -> np.ndarray:
        return self.selection.forecasts[name] - self.validation_actual

    def leaderboard(self, seconds: dict[str, float]) -> pd.DataFrame:
        rows = [
            {"model": name, "champion": name == self.champion}
            | {"validation_mae": mean_present(np.abs(self._validation_errors(name)))}
            | score(self._actual, forecast, self._reference)
            | coverage(forecast - self._actual, self.widths[name])
            | {"seconds": round(seconds.get(name, 0.0), 2)}
            for name, forecast in self.forecasts.items()
        ]
        return pd.DataFrame(rows).sort_values("validation_mae", kind="stable")

    def backtest(self) -> pd.DataFrame:
        first, horizon = self.plan.split.test_start - 1, self.plan.task.horizon
        times = self.plan.series.times[first:].astype(str)
        common = {
            "origin": times[np.repeat(self.plan.split.test_origins - first, horizon)],
            "time": times[self._positions.ravel() - first],
            "step": np.tile(np.arange(1, horizon + 1), len(self._positions)),
            "actual": self._actual.ravel(),
        }
        return pd.concat(
            pd.DataFrame({"model": name} | common | {key: values.ravel() for key, values in columns.items()})
            for name, forecast in self.forecasts.items()
            for columns in [{"forecast": forecast} | bounds(forecast, self.widths[name])]
        )

    def steps(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"model": name, "step": step + 1}
            | score(actual, forecast[:, step], self._reference)
            | coverage(forecast[:, step, None] - actual[:, None], self.widths[name][:, step, None])
            for name, forecast in self.forecasts.items()
            for step, actual in enumerate(self._actual.T)
        )

    def _error_correlation(self) -> dict[str, Any]:
        names = [name for name in self.forecasts if name not in self.selection.combiners][-MOST_CORRELATED:]
        errors = np.array([self._validation_errors(name)[np.isfinite(self.validation_actual)] for name in names])
        with warnings.catch_warnings(action="ignore"):
            return {"models": names, "matrix": np.corrcoef(errors).round(3)}

    def analysis(self) -> dict[str, Any]:
        series, split, champion = self.plan.series, self.plan.split, self.champion
        pairs = {
            name: loss_series(np.abs(f - self._actual), split.overlap, series.day) for name, f in self.forecasts.items()
        }
        losses, overlap = {name: pair[0] for name, pair in pairs.items()}, pairs[champion][1]
        recent = slice(max(len(series) - max(3 * split.horizon, min(series.season, 700), 30), 0), len(series))
        positions = (0, split.validation_start, split.test_start, len(series) - 1)
        return {
            "champion": champion,
            "target": series.name,
            "series": self.plan.group,
            "spans": dict(
                zip(("start", "validation", "test", "end"), series.times[list(positions)].astype(str), strict=True)
            ),
            "origins": len(split.test_origins),
            "scored": int(np.isfinite(self._actual).sum()),
            "mape_objection": mape_objection(self._actual),
            "failures": self.selection.failures,
            "models": self.selection.details,
            "committees": {
                name: {
                    key: {"members": part["members"], "weights": part.get("weights")} for key, part in combiner.items()
                }
                for name, combiner in self.selection.combiners.items()
            },
            "error_correlation": self._error_correlation(),
            "diebold_mariano": against(champion, losses, overlap),
            "field_tests": compare_field(champion, losses, overlap),
            "breakdown": breakdown(series, self._positions, self.forecasts[champion]) if series.year > 200 else {},
            "data": profile(series.head(split.test_start)),
            "recent": {"time": series.times[recent].astype(str).tolist(), "value": series.y[recent]},
        }
