"""The charts of a forecast's uncertainty, and the section on whether it can be trusted."""

import numpy as np
import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block
from evoforecast._utils.settings import Json
from evoforecast.ensemble.quantiles.levels import levels_in
from evoforecast.runs.results import Results

MOST_INNER_BANDS = 3
MOST_STRETCHES, FEWEST_ORIGINS_IN_A_STRETCH = 24, 14


def fan(table: pd.DataFrame, recent: Json, target: str) -> charts.Figure:
    """The latest values, and the forecast within its intervals and its inner quantiles."""
    time, levels = table["time"], levels_in(table.columns)
    bands = {"95%": ("lower_95", "upper_95"), "80%": ("lower_80", "upper_80")}
    names = {round(level, 6): name for name, level in levels.items()}
    inner = [level for level in names if 0.1 < level < 0.5 and round(1 - level, 6) in names]
    for level in inner[:: max(-(-len(inner) // MOST_INNER_BANDS), 1)]:
        bands[f"{100 * (1 - 2 * level):.3g}%"] = (names[level], names[round(1 - level, 6)])
    traces = [charts.line("actual", [stamp[:19] for stamp in recent["time"]], recent["value"], charts.INK)]
    for place, (name, (low, high)) in enumerate(bands.items()):
        traces += charts.band(name, time, table[low], table[high], 0.1 + 0.02 * place)
    return charts.figure(
        [*traces, charts.line(table["model"].iloc[0], time, table["forecast"], charts.ACCENT)], y=target
    )


def _reliability(rows: pd.DataFrame) -> Block:
    levels = levels_in(rows.columns)
    # An actual that equals the quantile, as at a bound, counts as below it as often as the level says.
    below = [
        (rows["actual"] < rows[name]).mean() + level * (rows["actual"] == rows[name]).mean()
        for name, level in levels.items()
    ]
    traces = [
        charts.line("ideal", [0.0, 1.0], [0.0, 1.0], charts.FAINT, mode="lines"),
        charts.line("observed", list(levels.values()), below, charts.ACCENT),
    ]
    return Block("Reliability", figure=charts.figure(traces, "quantile level", "share of actuals below"))


def _coverage_in_time(rows: pd.DataFrame) -> Block:
    numbers = rows["origin"].rank(method="dense").to_numpy() - 1
    count = np.clip((numbers.max() + 1) // FEWEST_ORIGINS_IN_A_STRETCH, 1, MOST_STRETCHES)
    stretches = numbers * count // (numbers.max() + 1)
    middles, traces = rows["time"].groupby(stretches).median(), []
    for level in (80, 95):
        inside = rows["actual"].between(rows[f"lower_{level}"], rows[f"upper_{level}"])
        traces.append(charts.line(f"{level}% interval", middles, 100 * inside.groupby(stretches).mean()))
    aims = [
        {
            "type": "line",
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": level,
            "y1": level,
            "line": {"dash": "dot", "width": 1, "color": charts.FAINT},
        }
        for level in (80, 95)
    ]
    return Block("Coverage through time", figure=charts.figure(traces, y="% of actuals inside", shapes=aims))


def quantiles(run: Results) -> list[Block]:
    """How the champion's quantiles held on the test span, and every model's pinball loss."""
    if "pinball_tests" not in run.analysis:
        return []
    champion, tests = run.analysis["champion"], run.analysis["pinball_tests"]
    rows = run.backtest[run.backtest["model"] == champion].dropna(subset="actual")
    losses = run.leaderboard.groupby("model", sort=False)["pinball"].mean().filter([champion, *tests]).sort_values()
    table = pd.DataFrame(
        {"model": name, "champion": name == champion, "pinball": loss}
        | {"Against the champion": tests.get(name, {}).get("verdict", ""), "p": tests.get(name, {}).get("p")}
        for name, loss in losses.items()
    )
    text = "The mean over the quantile levels, with the Diebold-Mariano test and Holm's correction. Lower is better."
    return [
        _reliability(rows),
        _coverage_in_time(rows),
        Block("Pinball loss", text, table=table.astype({"p": float}), wide=True),
    ]
