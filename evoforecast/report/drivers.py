"""Why the champion forecasts what it does."""

import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block
from evoforecast.runs.results import Results


def overall(run: Results) -> list[Block]:
    """Each group of inputs' mean contribution."""
    if not (found := run.analysis.get("drivers")):
        return []
    unit = "standard deviations" if run.is_pooled else run.analysis["target"]
    text = (
        "How far each group of inputs moves a forecast from the usual one at that time of day, on average. This "
        "describes the champion, and not what causes what. 'predict --explain' gives it for each step."
    )
    return [Block(text=text, figure=charts.ranking(found, f"mean effect, in {unit}"), wide=True)]


def by_step(table: pd.DataFrame, target: str) -> Block:
    """The contributions to each step of one forecast."""
    groups = [name for name in table.columns if name.startswith("from ")]
    bars = [
        {
            "type": "bar",
            "name": charts.text(name.removeprefix("from ")),
            "x": charts.values(table["time"]),
            "y": charts.values(table[name]),
        }
        for name in groups
    ]
    text = "What each group of inputs adds to the usual forecast for that time of day."
    return Block("Drivers", text, charts.figure(bars, y=target, barmode="relative", showlegend=True), wide=True)
