"""Drawing what cleaning changed."""

import numpy as np
import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block

MOST_POINTS, CLOSE_UPS, CLOSE_UP_STEPS = 20_000, 6, 30


def _drawn(rows: pd.DataFrame, height: int) -> charts.Figure:
    changed, sound = rows[rows["flag"] != ""].tail(MOST_POINTS), rows.iloc[:: -(-len(rows) // MOST_POINTS)]
    traces = (
        [charts.line("cleaned series", sound["time"], sound["value"], charts.FAINT)] if len(changed) < len(rows) else []
    )
    for name, column, colour, symbol in (
        ("original", "original", charts.ALERT, "x"),
        ("repair", "value", charts.ACCENT, "circle"),
    ):
        marker = {"color": colour, "symbol": symbol, "size": 7}
        traces.append(
            charts.line(
                name, changed["time"], changed[column], mode="markers", marker=marker, text=list(changed["flag"])
            )
        )
    return charts.figure(traces, height=height)


def repairs(table: pd.DataFrame, close_ups: bool = True) -> list[Block]:
    """Return the blocks that show what cleaning has changed.

    `table` has `time`, `value`, `original` and `flag`, for the whole series or for the changes alone.
    """
    changes = table[table["flag"] != ""]
    if changes.empty:
        return [Block(text="No value was changed.")]
    counts = ", ".join(f"{count:,} {reason}" for reason, count in changes["flag"].value_counts().items())
    blocks = [Block(text=f"Changes by reason: {counts}.", figure=_drawn(table, 340), wide=True)]
    sizes = np.where(table["flag"] != "", (table["value"] - table["original"]).abs().fillna(0), -1)
    while close_ups and len(blocks) <= CLOSE_UPS and sizes.max() >= 0:
        row = int(sizes.argmax())
        around = slice(max(row - CLOSE_UP_STEPS, 0), row + CLOSE_UP_STEPS)
        blocks.append(
            Block(f"{table['time'].iloc[row]}: {table['flag'].iloc[row]}", figure=_drawn(table.iloc[around], 240))
        )
        sizes[around] = -1
    return [*blocks, Block("Every change", table=changes[["time", "original", "value", "flag"]], folded=True)]
