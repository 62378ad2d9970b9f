"""The sections of a run of several series: the spread of skill, the worst series, and a picker for any one."""

import numpy as np
import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block
from evoforecast._utils.settings import Json
from evoforecast.models.presets.registry import BASELINES
from evoforecast.runs.results import Results

WORST_SHOWN = 10
MOST_POINTS_IN_ALL, MOST_POINTS_EACH = 200_000, 500
MOST_SERIES_PICKED = 10_000
_SHOWN = ["series", "model", "over_naive", "validation_mae", "mae", "rmse", "mape", "mase", "pinball", "coverage_80"]


def champions(run: Results) -> pd.DataFrame:
    """Each series' champion. `over_naive` is its test MAE over that of the better naive forecast."""
    board = run.leaderboard
    naive = board[board["model"].isin(BASELINES)].groupby("series")["mae"].min()
    table = board[board["champion"]]
    return table.assign(over_naive=table["mae"] / table["series"].map(naive.where(naive > 0))).filter(_SHOWN)


def _links(run: Results) -> dict[str, str]:
    return (
        {} if run.is_pooled else {name: f"{part.folder.name}/{part.report.name}" for name, part in run.series.items()}
    )


def skill(run: Results) -> list[Block]:
    """How the champions' errors compare with the naive forecasts', and where they do worst."""
    table = champions(run)
    ratios = table["over_naive"].dropna()
    bars = {"type": "histogram", "x": charts.values(ratios.clip(upper=3)), "xbins": {"size": 0.05}, "hoverinfo": "x+y"}
    worst = table.nlargest(WORST_SHOWN, "over_naive").filter(["series", "over_naive", "mae", "coverage_80"])
    legend = "Below 1 is better than naive. The last bar holds all from 3 on."
    linked = "" if run.is_pooled else "Each series links to its own report, which is from before any reconciliation."
    return [
        Block(
            "The spread of skill",
            legend,
            charts.figure([bars], "test MAE over naive", "series", bargap=0.05),
        ),
        Block("The worst series", table=worst, links=_links(run)),
        Block("Champions", linked, table=table, links=_links(run), wide=True),
    ]


def overall_leaderboard(run: Results) -> list[Block]:
    """Return a pooled run's leaderboard, as means over the series."""
    board = run.leaderboard.filter(
        [
            "model",
            "champion",
            "validation_mae",
            "mae",
            "smape",
            "mase",
            "pinball",
            "coverage_80",
            "coverage_95",
            "seconds",
        ]
    )
    table = board.groupby("model", sort=False).mean().reset_index().astype({"champion": bool}).sort_values("mase")
    text = "Means over the series. In the choice of champion, each series is on its own scale."
    return [Block(text=text, table=table, wide=True)]


def _short(values: pd.Series) -> list[float | None]:
    return [float(f"{value:.4g}") if np.isfinite(value) else None for value in values.tolist()]


def _picker_data(run: Results, names: list[str]) -> Json:
    """Series mostly share their times, so each list of times is kept once."""
    most = int(np.clip(MOST_POINTS_IN_ALL // len(names), 2, MOST_POINTS_EACH))
    tested = run.backtest.merge(run.leaderboard.loc[run.leaderboard["champion"], ["series", "model"]])
    tested = tested.drop_duplicates(["series", "time"], keep="last").groupby("series").tail(most // 2)
    ahead = [] if run.forecast is None else [run.forecast.groupby("series").head(most // 2)]
    rows = pd.concat([tested, *ahead], ignore_index=True)
    rows["time"] = charts.values(rows["time"])
    times: dict[tuple[str, ...], int] = {}
    series = {
        name: [
            times.setdefault(tuple(of_series["time"]), len(times)),
            *(_short(of_series[key]) for key in ("actual", "forecast", "lower_80", "upper_80")),
        ]
        for name, of_series in rows.groupby("series")
    }
    return {"times": list(times), "series": [series.get(name) for name in names]}


def picker(run: Results) -> list[Block]:
    """Return a chart of the latest backtest and the forecast of any series that the reader picks."""
    names = list(run.series)[:MOST_SERIES_PICKED]
    traces = [
        *charts.band("80%", [], [], [], 0.2),
        charts.line("actual", [], [], charts.INK, mode="lines"),
        charts.line("forecast", [], [], charts.ACCENT, mode="lines"),
    ]
    figure = charts.figure(traces, height=360) | {"choices": _picker_data(run, names)}
    return [Block(text="The end of the backtest, and then the forecast.", figure=figure, choices=names, wide=True)]
