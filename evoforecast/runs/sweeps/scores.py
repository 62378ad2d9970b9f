"""The tables of a sweep, from its cells' runs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from evoforecast._utils.settings import Json
from evoforecast.runs.results import Results

CHAMPIONS = "champions"
"""The model of a row that is the mean over separate series, each with its own champion."""


def _searches(run: Results) -> Iterator[tuple[str, Json]]:
    for part in [run] if run.is_pooled or not run.series else run.series.values():
        yield from ((name, model["search"]) for name, model in part.analysis["models"].items() if "search" in model)


def scores_of_run(run: Results) -> pd.DataFrame:
    """Return the leaderboard, as means over any series, with the trials of each model's search."""
    board = run.leaderboard
    if "series" in board:
        champions = board[board["champion"]]
        if champions["model"].nunique() > 1:
            board = pd.concat([champions.assign(model=CHAMPIONS), board.assign(champion=False)])
        board = board.drop(columns="series").groupby("model", sort=False).mean().reset_index()
    trials = pd.DataFrame([(name, search["trials"]) for name, search in _searches(run)], columns=["model", "trials"])
    counts = board["model"].map(trials.groupby("model")["trials"].sum())
    return board.astype({"champion": bool}).assign(trials=counts.fillna(0).astype(int))


def curves_of_run(run: Results) -> pd.DataFrame:
    """Return, after each fully trained trial, the best validation fitness so far and the seconds spent on trials."""
    searches = [] if run.series and not run.is_pooled else _searches(run)
    curves = [
        pd.DataFrame({
            "model": name,
            "trial": search["progress"]["trial"],
            "seconds": search.get("seconds", np.nan),
            "best": np.minimum.accumulate(search["progress"]["score"]),
        })
        for name, search in searches
        if search.get("progress", {}).get("trial")
    ]  # fmt: skip
    return pd.concat(curves) if curves else pd.DataFrame(columns=["model", "trial", "seconds", "best"])


def labelled(tables: list[tuple[Json, pd.DataFrame]]) -> pd.DataFrame:
    """Join tables, each under its labels as first columns."""
    parts = [table.assign(**labels)[[*labels, *table.columns]] for labels, table in tables]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
