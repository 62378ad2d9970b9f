"""A run or an estimator as a notebook shows it."""

import html
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.html import charts
from evoforecast._utils.html.formatting import heading
from evoforecast._utils.wording import number
from evoforecast.fitted.model import FittedModel
from evoforecast.report.accuracy import backtest
from evoforecast.report.quantiles import fan
from evoforecast.report.several import champions
from evoforecast.report.wording import verdict
from evoforecast.runs.backtest.profile import recent_values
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


def _figure(figure: charts.Figure | None) -> Any:
    from plotly.graph_objects import Figure

    return Figure(figure).update_layout(template="plotly_white")


def _one_of(names: Collection[Any], series: object) -> str:
    if str(series) not in names:
        raise InputError(f"There are several series. Name one, as in plot(series={next(iter(names))!r}).")
    return str(series)


def plot(run: Results, what: str, series: object) -> Any:
    """The backtest, or the fan chart of the forecast or, without one, of the backtest's last."""
    run = run.series[_one_of(run.series, series)] if run.series else run
    if what == "backtest":
        return _figure(backtest(run)[0].figure)
    if what != "forecast":
        raise unknown("plot", what, ["forecast", "backtest"])
    tested = run.backtest[run.backtest["model"] == run.champion]
    table = tested[tested["origin"] == tested["origin"].max()] if run.forecast is None else run.forecast
    latest = tested.drop_duplicates("time").tail(max(3 * len(table), 30))
    recent = {"time": charts.values(latest["time"]), "value": latest["actual"]}
    return _figure(fan(table, run.analysis.get("recent", recent), run.analysis["target"]))


def plot_forecast(model: FittedModel, forecast: pd.DataFrame, series: object) -> Any:
    """The fan chart of one series of a model's forecast."""
    name = _one_of(forecast["series"].unique().tolist(), series) if "series" in forecast else None
    rows, history = forecast if name is None else forecast[forecast["series"] == name], model.series_of(name)
    return _figure(fan(rows, recent_values(history, len(rows)), history.name))
