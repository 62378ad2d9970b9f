"""Figures that can be read in black and white, at the width of a column."""

import itertools
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evoforecast._utils.settings import Json

WIDTH = 3.4
STYLE: Any = {
    "font.size": 7.5, "axes.titlesize": 8, "text.parse_math": False, "text.usetex": False, "pdf.fonttype": 42,
    "axes.spines.top": False, "axes.spines.right": False, "svg.hashsalt": "evoforecast",
    "axes.formatter.useoffset": False,
}  # fmt: skip
MOST_PANELS, MOST_LINES, MOST_RANKED = 8, 8, 20
_DASHES, _MARKERS = ("-", "--", ":", "-."), "os^vDP*X"


def _short(name: str, width: int = 24) -> str:
    return "\n".join(textwrap.wrap(name, width, max_lines=2, placeholder="…"))


def _panels(tasks: list[str], height: float, more: float = 0.2) -> tuple[Figure, Iterator]:
    shown = tasks[:MOST_PANELS]
    figure = Figure((WIDTH, more + height * len(shown)), layout="constrained")
    panels = figure.subplots(len(shown), squeeze=False)[:, 0]
    for axes, task in zip(panels, shown, strict=True):
        axes.set_title(_short(task, 36), loc="left")
    return figure, zip(panels, shown, strict=True)


def spread(rows: pd.DataFrame, metric: str) -> Figure:
    """Return each seed's test error and their mean, by contender and task."""
    names = rows["contender"].unique()[:MOST_RANKED]
    figure, panels = _panels(list(rows["task"].unique()), 0.5 + 0.2 * len(names))
    for axes, task in panels:
        for place, name in enumerate(names):
            errors = rows.loc[(rows["task"] == task) & (rows["contender"] == name), metric]
            axes.plot(errors, np.full(len(errors), place), "o", color="0.35", markersize=3, fillstyle="none")
            axes.plot(errors.mean(), place, "|", color="black", markersize=11, markeredgewidth=1.6)
        axes.set_yticks(range(len(names)), map(_short, names))
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.locator_params("x", nbins=4)
    figure.supxlabel(f"test {metric.upper()} of each seed, and the mean", fontsize="medium")
    return figure


def critical_difference(ranks: pd.DataFrame, friedman: Json) -> Figure:
    """Return the mean ranks, with a bar over each group whose members Nemenyi's test cannot tell apart."""
    count, critical = len(ranks), friedman["critical_difference"]
    names, means = ranks["contender"][:MOST_RANKED].tolist(), ranks["mean_rank"][:MOST_RANKED].to_numpy()
    reaches = np.searchsorted(means, means + critical) - 1
    groups = [(first, last) for first, last in enumerate(reaches) if last > max(first, *reaches[:first], 0)]
    figure = Figure((WIDTH, 0.85 + 0.22 * len(names) + 0.08 * len(groups)), layout="constrained")
    axes, below = figure.subplots(), 0.4 * len(groups) + 0.7
    for place, mean in enumerate(means):
        axes.plot([mean, mean, 0.8], [0, below + place, below + place], color="black", linewidth=0.7)
    for place, (first, last) in enumerate(groups, 1):
        axes.plot([means[first] - 0.04, means[last] + 0.04], [0.4 * place] * 2, color="black", linewidth=3)
    axes.set(
        xlim=(0.8, count + 0.2), ylim=(below + len(names) - 0.5, 0), xticks=range(1, count + 1, math.ceil(count / 10))
    )
    axes.set_yticks(
        below + np.arange(len(names)), [f"{_short(name)} ({mean:.2f})" for name, mean in zip(names, means, strict=True)]
    )
    axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, left=False)
    axes.spines["top"].set_visible(True)
    axes.spines[["left", "bottom"]].set_visible(False)
    figure.suptitle(f"mean rank over {friedman['tasks']} tasks; critical difference {critical:.2f}", fontsize="medium")
    return figure


def convergence(curves: pd.DataFrame, along: str) -> Figure:
    """Return the median over the seeds of the best fitness so far, against `trial` or `seconds`."""
    titles = curves["variant"] + ": " + curves["model"] if curves["variant"].nunique() > 1 else curves["model"]
    names = list(titles.unique())[:MOST_LINES]
    figure, panels = _panels(list(curves["task"].unique()), 1.45, 0.35 + 0.15 * len(names))
    lines = {}
    for axes, task in panels:
        for name, dash, marker in zip(names, itertools.cycle(_DASHES), _MARKERS, strict=False):
            by_seed = curves[(titles == name) & (curves["task"] == task)].pivot_table("best", along, "seed", "min")
            best = by_seed.ffill().dropna().median(axis=1)
            style = {"linestyle": dash, "marker": marker, "markersize": 3.5, "markevery": 0.25, "fillstyle": "none"}
            [lines[name]] = axes.step(best.index, best, where="post", color="black", linewidth=0.9, **style)
        axes.locator_params(nbins=5)
    axes.set_xlabel("trials" if along == "trial" else "seconds of trials")
    figure.supylabel("best validation fitness, median", fontsize="medium")
    figure.legend(
        lines.values(),
        [f" {_short(name, 44)}" for name in lines],
        loc="outside lower left",
        frameon=False,
        handlelength=3.5,
    )
    return figure
