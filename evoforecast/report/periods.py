"""The sections on whole periods, on sample paths, and on excluded periods."""

import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block
from evoforecast.ensemble.scenarios.whole_periods import PERIOD_NAMES
from evoforecast.runs.results import Results

MOST_PATHS_DRAWN, MOST_PERIODS_DRAWN = 30, 400
_STATISTICS = {"sum": "sum", "max": "maximum"}


def _of_one_series(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Of several series the last is drawn, which is the total if there is one. With it comes a suffix for titles."""
    if "series" not in table:
        return table, ""
    name = table["series"].iloc[-1]
    return table[table["series"] == name], f" of {name}"


def _tested(table: pd.DataFrame, period: str) -> list[Block]:
    scored = table.dropna(subset="actual")
    scores = scored.assign(
        mae=(scored["forecast"] - scored["actual"]).abs(),
        **{
            f"coverage_{level}": 100 * scored["actual"].between(scored[f"lower_{level}"], scored[f"upper_{level}"])
            for level in (80, 95)
        },
    )
    means = scores.groupby("statistic", sort=False)[["mae", "coverage_80", "coverage_95"]].mean().reset_index()
    text = f"The sum and the maximum of each whole {period} in the test span: {len(scored) // 2:,} forecasts of each."
    blocks, (rows, suffix) = [Block(text=text, table=means, wide=True)], _of_one_series(table)
    for statistic, group in rows.groupby("statistic", sort=False):
        latest = group.drop_duplicates("time", keep="last").tail(MOST_PERIODS_DRAWN)
        traces = [
            *charts.band("80%", latest["time"], latest["lower_80"], latest["upper_80"], 0.15),
            charts.line("actual", latest["time"], latest["actual"], charts.INK),
            charts.line("forecast", latest["time"], latest["forecast"], charts.ACCENT),
        ]
        blocks.append(Block(f"Each {period}'s {_STATISTICS[statistic]}{suffix}", figure=charts.figure(traces)))
    return blocks


def _paths(table: pd.DataFrame) -> Block:
    rows, suffix = _of_one_series(table[table["path"] <= MOST_PATHS_DRAWN])
    style = {"mode": "lines", "opacity": 0.35, "showlegend": False}
    traces = [
        charts.line(f"path {number}", one["time"], one["value"], charts.ACCENT, **style)
        for number, one in rows.groupby("path")
    ]
    return Block(f"{len(traces)} sample paths{suffix}", figure=charts.figure(traces))


def scenario_blocks(
    forecast: pd.DataFrame | None, periods: pd.DataFrame | None, paths: pd.DataFrame | None
) -> list[Block]:
    """Return a forecast's periods, its chance of the peak, and its first paths."""
    blocks = []
    if forecast is not None and periods is not None and len(periods):
        rows, suffix = _of_one_series(forecast.dropna(subset="peak_chance"))
        bars = charts.columns(rows["time"], {"chance": 100 * rows["peak_chance"]}, "", "%")
        shown = periods.filter(["series", "time", "statistic", "forecast", "lower_80", "upper_80"])
        blocks += [
            Block("The coming periods", table=shown, wide=True),
            Block(f"The chance of the peak{suffix}", figure=bars),
        ]
    return blocks if paths is None else [*blocks, _paths(paths)]


def periods(run: Results) -> list[Block]:
    """Return the forecast's sums, peaks and paths, and how the sums and peaks held on the test span."""
    blocks, tested = scenario_blocks(run.forecast, run.periods, run.paths), run.periods_backtest
    return blocks if tested is None else blocks + _tested(tested, PERIOD_NAMES[run.settings["per"]])


def shading(run: Results, times: list[str]) -> list[dict]:
    """Return Plotly's shapes for the parts of the excluded periods that lie within the times."""
    style = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": charts.FAINT,
        "opacity": 0.3,
        "line": {"width": 0},
    }
    periods = [
        [time[:19].replace("T", " ") for time in period]
        for period in run.analysis.get("excluded", {}).get("periods", ())
    ]
    within = [(max(start, times[0]), min(end, times[-1])) for start, end in periods]
    return [style | {"x0": start, "x1": end} for start, end in within if start < end]


def excluded(run: Results) -> list[Block]:
    """Return a chart of the whole series with its excluded periods shaded."""
    if not (found := run.analysis.get("excluded")):
        return []
    times = [time[:19] for time in found["time"]]
    values = pd.Series(found["value"], dtype=float)
    figure = charts.figure(
        [charts.line("kept", times, values, charts.INK)],
        y=run.analysis["target"],
        height=260,
        shapes=shading(run, times),
    )
    spans = "; ".join(f"{start[:16]} to {end[:16]}".replace("T", " ") for start, end in found["periods"])
    text = f"Nothing was learned from, or scored on, the shaded values: {spans}."
    return [Block(text=text + " The first series is drawn." * run.is_pooled, figure=figure, wide=True)]
