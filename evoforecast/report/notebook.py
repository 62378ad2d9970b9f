"""A run as a notebook shows it."""

import html
from typing import Any

from evoforecast.errors import InputError
from evoforecast.report import charts
from evoforecast.report.formatting import heading, number
from evoforecast.report.quantiles import fan
from evoforecast.report.several import champions
from evoforecast.report.wording import verdict
from evoforecast.runs.result import Run

_SHOWN = ["series", "model", "validation_mae", "mae", "rmse", "mape", "pinball", "coverage_80"]
MOST_ROWS = 20


def as_html(run: Run) -> str:
    """The verdict and the leaderboard."""
    headline, *sentences = map(html.escape, verdict(run))
    table = (champions(run) if run.series else run.leaderboard).filter(_SHOWN).rename(columns=heading)
    rows = table.to_html(index=False, max_rows=MOST_ROWS, float_format=number, na_rep="-", border=0)
    return f"<p><b>{headline}</b> {' '.join(sentences)}</p>{rows}"


def plot(run: Run) -> Any:
    """The fan chart of the forecast or, without one, of the backtest's last."""
    from plotly.graph_objects import Figure

    if run.series:
        raise InputError("The run has several series. Plot one with run.series[NAME].plot().")
    tested = run.backtest[run.backtest["model"] == run.champion]
    table = tested[tested["origin"] == tested["origin"].max()] if run.forecast is None else run.forecast
    latest = tested.drop_duplicates("time").tail(max(3 * len(table), 30))
    recent = {"time": charts.values(latest["time"]), "value": latest["actual"]}
    return Figure(fan(table, run.analysis.get("recent", recent), run.analysis["target"])).update_layout(
        template="plotly_white"
    )
