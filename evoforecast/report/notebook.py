"""A run or an estimator as a notebook shows it."""

import html
from collections.abc import Sequence
from typing import Any

import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.html import charts
from evoforecast._utils.html.formatting import heading
from evoforecast._utils.wording import number
from evoforecast.report.quantiles import fan
from evoforecast.report.several import champions
from evoforecast.report.wording import verdict
from evoforecast.runs.results import Results

_SHOWN = ["series", "model", "validation_mae", "mae", "rmse", "mape", "pinball", "coverage_80"]
MOST_ROWS = 20


def _table(leaderboard: pd.DataFrame) -> str:
    table = leaderboard.filter(_SHOWN).rename(columns=heading)
    return table.to_html(index=False, max_rows=MOST_ROWS, float_format=number, na_rep="-", border=0)


def as_html(run: Results) -> str:
    """Return a run's verdict and leaderboard as HTML."""
    headline, *sentences = map(html.escape, verdict(run))
    return f"<p><b>{headline}</b> {' '.join(sentences)}</p>{_table(champions(run) if run.series else run.leaderboard)}"


def estimator_as_html(
    call: str,
    champion: str | dict[str, str] | None = None,
    leaderboard: pd.DataFrame | None = None,
    notes: Sequence[str] = (),
) -> str:
    """Return an estimator's settings as HTML and, once it is fitted, its champion, leaderboard and notes."""
    settings = f"<pre>{html.escape(call)}</pre>"
    if leaderboard is None:
        return f"{settings}<p>It is not fitted yet.</p>"
    headline = f"The champion is {champion}." if isinstance(champion, str) else "Each series has its own champion."
    table = _table(leaderboard[leaderboard["champion"]] if "series" in leaderboard else leaderboard)
    items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    folded = f"<details><summary>Notes ({len(notes)})</summary><ul>{items}</ul></details>" if notes else ""
    return f"{settings}<p><b>{html.escape(headline)}</b></p>{table}{folded}"


def plot(run: Results) -> Any:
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
