"""Plotly figures as plain data, in one style."""

import html
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

Figure = dict[str, Any]
Trace = dict[str, Any]
INK = "#374151"
ACCENT = "#1668b8"
ALERT = "#c2410c"
FAINT = "#9aa3af"
_COLOURS = [ACCENT, "#e08a00", "#0e8f6e", "#b5479b", "#6b7280", ALERT, "#56b4e9", "#7c5cd6", "#8a8f1c", "#8c564b"]


def text(value: Any) -> str:
    """Plotly reads tags in labels, so users' text is escaped for it too."""
    return html.escape(str(value), quote=False)


def values(data: Any) -> list[Any]:
    """Local times as text, and numbers cut to six digits, which keeps the page small."""
    column = pd.Series(data)
    if column.dtype.kind == "M":
        return column.dt.strftime("%Y-%m-%d %H:%M:%S").str.removesuffix(":00").tolist()
    if column.dtype.kind == "f":
        return [float(f"{value:.6g}") if np.isfinite(value) else None for value in column]
    return [text(value) if isinstance(value, str) else value for value in column.tolist()]


def line(name: str, x: Any, y: Any, colour: str | None = None, **options: Any) -> Trace:
    """A line, with markers if it is short."""
    style = {"width": 1.6} | ({"color": colour} if colour else {})
    mode = "lines" if len(y) > 14 else "lines+markers"
    return {"name": text(name), "x": values(x), "y": values(y), "mode": mode, "line": style} | options


def points(name: str, x: Any, y: Any, colour: str) -> Trace:
    """Unconnected markers."""
    return line(name, x, y, mode="markers", marker={"color": colour, "size": 5, "opacity": 0.6})


def band(name: str, x: Any, low: Any, high: Any, opacity: float) -> list[Trace]:
    """The shaded area between two lines."""
    edge: dict[str, Any] = {"mode": "lines", "line": {"width": 0}, "legendgroup": name}
    fill: dict[str, Any] = {"fill": "tonexty", "fillcolor": f"rgba(22,104,184,{opacity})"}
    return [line(name, x, low, showlegend=False, **edge), line(name, x, high, **edge, **fill)]


def figure(traces: Iterable[Trace], x: str = "", y: str = "", height: int = 330, **layout: Any) -> Figure:
    """The traces on axes with the titles `x` and `y`."""

    def axis(title: str) -> dict[str, Any]:
        return {
            "title": {"text": text(title[:40]), "standoff": 8},
            "automargin": True,
            "gridcolor": "#e8ebef",
            "zeroline": False,
        }

    base = {
        "height": height,
        "margin": {"l": 10, "r": 14, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "colorway": _COLOURS,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "xaxis": axis(x) | layout.pop("xaxis", {}),
        "yaxis": axis(y) | layout.pop("yaxis", {}),
    }
    return {"data": list(traces), "layout": base | layout}


def curves(series: Mapping[str, Any], x: str, y: str, every: int = 1) -> Figure:
    """Lines over 1, 2, 3 and so on, times `every`."""
    traces = [
        line(name, every * np.arange(1, len(column) + 1), column) for name, column in series.items() if len(column)
    ]
    return figure(traces, x, y, 250, xaxis={"dtick": every} if len(traces[0]["x"]) < 9 else {})


def ranking(scores: Mapping[str, float], title: str, logarithmic: bool = False, most: int = 12) -> Figure:
    """Horizontal bars, the largest on top."""
    top = pd.Series(scores, dtype=float).dropna().nlargest(most)[::-1]
    labels = [name if len(name) <= 26 else f"{name[:12]}…{name[-13:]}" for name in top.index]
    bars = {"type": "bar", "orientation": "h", "x": values(top), "y": list(range(len(top))), "hoverinfo": "x"}
    ticks = {"tickvals": bars["y"], "ticktext": values(labels), "showgrid": False}
    scale = {"type": "log", "dtick": 1} if logarithmic else {}
    return figure([bars], title, "", 70 + 24 * len(top), xaxis=scale, yaxis=ticks)


def columns(labels: Any, series: Mapping[str, Any], x: str, y: str) -> Figure:
    """Upright bars, side by side."""
    bars = [{"type": "bar", "name": name, "x": values(labels), "y": values(column)} for name, column in series.items()]
    return figure(bars, x, y, 270)


def heat_map(names: list[str], matrix: Any) -> Figure:
    """A square matrix of correlations."""
    cells = {"type": "heatmap", "x": values(names), "y": values(names), "z": matrix, "zmax": 1}
    style = {"colorscale": [[0, "#f4f8fc"], [1, ACCENT]], "colorbar": {"thickness": 10}}
    labels = {"type": "category", "dtick": 1}
    return figure([cells | style], height=170 + 22 * len(names), xaxis=labels, yaxis=labels | {"autorange": "reversed"})


def scatter_matrix(sample: Mapping[str, list[float | None]]) -> Figure:
    """Built from plain scatter plots, since Plotly's own needs WebGL."""
    names, traces, axes = list(sample), [], {}
    size = len(names) - 1
    for place in range(1, size + 1):
        bare = {"showticklabels": False, "zeroline": False, "showgrid": False, "showline": True, "linecolor": "#cbd2da"}
        for side, name in (("x", names[place - 1]), ("y", names[place])):
            title = {"text": text(name[: 10 + 30 // size**2]), "standoff": 4, "font": {"size": 11}}
            axes[f"{side}axis{place if place > 1 else ''}"] = bare | {"title": title, "automargin": True}
        for column in range(1, place + 1):
            points = {"x": values(sample[names[column - 1]]), "y": values(sample[names[place]]), "mode": "markers"}
            marker = {"size": 3, "color": ACCENT, "opacity": 0.4}
            traces.append(points | {"xaxis": f"x{column}", "yaxis": f"y{place}", "marker": marker, "hoverinfo": "x+y"})
    grid = {"rows": size, "columns": size, "pattern": "coupled"}
    return figure(traces, "", "", 160 + 80 * size, grid=grid, showlegend=False, **axes)
