"""A run or an estimator as a notebook shows it."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from evoforecast._utils.errors import unknown, warn
from evoforecast._utils.html import charts
from evoforecast._utils.html.formatting import heading
from evoforecast._utils.libraries import library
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
MOST_SERIES, PIXELS_OF_A_SERIES = 6, 260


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


def _figure(figures: Mapping[str | None, charts.Figure | None]) -> Any:
    """One figure as it is, or several below each other under their series' names."""
    drawn = {name: library("plotly.graph_objects").Figure(figure) for name, figure in figures.items()}
    if len(drawn) == 1:
        return drawn.popitem()[1].update_layout(template="plotly_white")
    titles = [html.escape(str(name)) for name in drawn]
    stack = library("plotly.subplots").make_subplots(len(drawn), subplot_titles=titles)
    for row, figure in enumerate(drawn.values(), 1):
        stack.add_traces(figure.update_traces({} if row == 1 else {"showlegend": False}).data, rows=row, cols=1)
    return stack.update_layout(template="plotly_white", height=PIXELS_OF_A_SERIES * len(drawn))


def _shown(names: list[str], series: object) -> list[str]:
    if series is not None:
        if str(series) not in names:
            raise unknown("series", str(series), names)
        return [str(series)]
    if len(names) > MOST_SERIES:
        warn(f"These are the first {MOST_SERIES} of {len(names):,} series. Name another with plot(series=...).")
    return names[:MOST_SERIES]


def _fan_of_run(run: Results) -> charts.Figure:
    tested = run.backtest[run.backtest["model"] == run.champion]
    table = tested[tested["origin"] == tested["origin"].max()] if run.forecast is None else run.forecast
    latest = tested.drop_duplicates("time").tail(max(3 * len(table), 30))
    recent = {"time": charts.values(latest["time"]), "value": latest["actual"]}
    return fan(table, run.analysis.get("recent", recent), run.analysis["target"])


def plot(run: Results, what: str, series: object) -> Any:
    """The backtest, or the fan chart of the forecast or, without one, of the backtest's last."""
    if what not in ("forecast", "backtest"):
        raise unknown("plot", what, ["forecast", "backtest"])
    parts: dict[str | None, Results] = {None: run}
    if run.series:
        parts = {name: run.series[name] for name in _shown(list(run.series), series)}
    return _figure({
        name: _fan_of_run(part) if what == "forecast" else backtest(part)[0].figure for name, part in parts.items()
    })  # fmt: skip


def plot_forecast(model: FittedModel, forecast: pd.DataFrame, series: object) -> Any:
    """The fan charts of a model's forecast."""

    def fan_of(name: str | None) -> charts.Figure:
        rows, history = forecast if name is None else forecast[forecast["series"] == name], model.series_of(name)
        return fan(rows, recent_values(history, len(rows)), history.name)

    names = _shown(forecast["series"].unique().tolist(), series) if "series" in forecast else [None]
    return _figure({name: fan_of(name) for name in names})
