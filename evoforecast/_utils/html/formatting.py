"""Numbers and column names as people read them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evoforecast._utils.wording import number

_HEADINGS = {
    "validation_mae": "Validation MAE", "mae": "Test MAE", "rmse": "RMSE", "mse": "MSE", "mape": "MAPE %",
    "smape": "sMAPE %", "mase": "MASE", "scaled_mse": "MSE, 0-1 scale", "coverage_80": "80% covers",
    "coverage_95": "95% covers", "width_80": "80% width", "width_95": "95% width", "p": "p",
    "tukey_p": "Tukey p", "wilcoxon_p": "Wilcoxon p", "scott_knott": "Scott-Knott group", "first_mae": "First MAE",
    "second_mae": "Second MAE", "mae_over_best": "MAE over best", "lower_80": "80% from", "upper_80": "80% to",
    "pinball": "Pinball", "validation_pinball": "Validation pinball", "validation_mse": "Validation MSE",
    "backtest_mae": "Promised MAE", "backtest_pinball": "Promised pinball", "backtest_coverage_80": "Promised cover",
    "model_mae": "Model's MAE there",
    "peak_chance": "Chance of the peak", "over_naive": "MAE over naive",
    "ratio_low": "95% from", "ratio_high": "95% to", "over_best": "Error over best",
    "n": "n", "lower_95": "95% from", "upper_95": "95% to",
}  # fmt: skip
_PLAIN_NAMES = {
    "model", "champion", "series", "bias", "seconds", "run", "mean_rank", "times_champion", "first", "second",
    "origins", "name", "kept", "use", "variant", "task", "seed", "seeds", "contender", "over", "ratio", "wins",
    "verdict", "median", "rank", "generation", "parents", "actual", "statistic", "setting", "time", "step",
    "forecast", "value", "original", "flag", "error", "count", "date", "mean",
    "day", "week", "month", "year", "lead", "hour", "peak", "energy", "hours", "missing", "min", "max", "std",
}  # fmt: skip


def heading(name: str) -> str:
    """Return a column's heading. Users' own names are left as they are."""
    return _HEADINGS.get(name) or (name.replace("_", " ").capitalize() if name in _PLAIN_NAMES else name)


def cell(value: Any, column: str = "") -> str:
    """A table's cell, in the form that suits its column."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "" if column == "champion" else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if value is pd.NA:
        return "-"
    if value is not None and not isinstance(value, float):
        return str(value)
    if value is None or math.isnan(value):
        return "-"
    if column == "p" or column.endswith("_p"):
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if column == "scott_knott":
        return f"{value:.0f}"
    if column.startswith(("coverage", "backtest_coverage")):
        return f"{value:.1f}%"
    return f"{value:.1f}" if column == "seconds" else number(value)


def spelt(settings: Mapping[str, Any]) -> str:
    """Settings in one line."""
    return "; ".join(
        f"{key} {float(f'{value:.4g}'):.10g}" if isinstance(value, float) else f"{key} {value}"
        for key, value in settings.items()
    )
