"""The page of a ledger's live scores."""

from pathlib import Path

import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block, write_page
from evoforecast.runs.ledger.scores import LiveScores

MOST_DAYS_DRAWN, MOST_VALUES_DRAWN = 120, 700
_PROMISED: charts.Trace = {"line": {"dash": "dot", "color": charts.FAINT}, "mode": "lines"}


def _table(table: pd.DataFrame) -> Block:
    return Block(table=table.rename(columns={"mae": "MAE"}), wide=True)


def _errors(scores: LiveScores, by: str) -> charts.Figure:
    table = scores.table([by])
    traces = [charts.line(str(name), rows[by], rows["mae"]) for name, rows in table.groupby("model", sort=False)]
    promised = table.groupby(by)["backtest_mae"].mean().dropna()
    return charts.figure([*traces, charts.line("promised", promised.index, promised, **_PROMISED)], by, "MAE")


def _coverage(scores: LiveScores, by: str) -> charts.Figure:
    shares = scores.table([by]).groupby(by)["coverage_80"].mean()
    traces = [
        charts.line("covered", shares.index, shares),
        charts.line("claimed", shares.index, [80] * len(shares), **_PROMISED),
    ]
    return charts.figure(traces, by, "%", yaxis={"range": [0, 102]})


def _latest(scores: LiveScores) -> Block:
    name = scores.values["series"].iloc[0]
    rows = scores.values[scores.values["series"] == name].sort_values(["time", "lead"]).drop_duplicates("time")
    rows = rows.tail(MOST_VALUES_DRAWN)
    traces = [
        *charts.band("80%", rows["time"], rows["lower_80"], rows["upper_80"], 0.15),
        charts.line("actual", rows["time"], rows["actual"], charts.INK),
        charts.line("forecast", rows["time"], rows["forecast"], charts.ACCENT),
    ]
    return Block(name, "Each time's forecast at its shortest lead.", charts.figure(traces, y=scores.target), wide=True)


def write_score_page(path: Path, scores: LiveScores) -> None:
    """Write the live errors by period, lead and series."""
    rows, sections = scores.values, {"Scores": [_table(scores.table([]))]}
    if len(rows):
        period = "day" if rows["time"].max() - rows["time"].min() < pd.Timedelta(days=MOST_DAYS_DRAWN) else "week"
        has_hours, has_series = rows["time"].dt.hour.nunique() > 2, rows["series"].nunique() > 1
        months = scores.table(["month"])
        sections |= {
            "By period": [
                Block(figure=_errors(scores, period), wide=True),
                _table(months.assign(month=months["month"].dt.strftime("%Y-%m"))),
            ],
            "By lead and hour" if has_hours else "By lead": [
                Block("Errors", figure=_errors(scores, "lead")),
                Block("The 80% interval", figure=_coverage(scores, "hour" if has_hours else "lead")),
            ],
            "By series": [_table(scores.table(["series"]))] if has_series else [],
            "The latest forecasts": [_latest(scores)],
        }
    write_page(path, f"Live scores of {scores.target}", list(scores.verdict()), sections)
