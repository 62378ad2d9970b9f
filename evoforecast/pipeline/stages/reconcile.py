"""Making the champions' forecasts add up. The result joins each series' leaderboard as its champion."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from evoforecast.evaluation.metrics import Reference, mean_present, pinball, score
from evoforecast.evaluation.quantiles.columns import EDGES, coverage
from evoforecast.evaluation.quantiles.levels import levels_in
from evoforecast.evaluation.reconciliation import choose_reconciliation
from evoforecast.runs.adding_up import RECONCILED, AddingUp
from evoforecast.runs.folder import VALIDATION
from evoforecast.runs.result import Run
from evoforecast.series.hierarchy import Hierarchy
from evoforecast.settings import Json
from evoforecast.storage import write_csv


def _scores(base: pd.Series, tested: pd.DataFrame, validated: pd.DataFrame) -> Json:
    """A row like the `base` champion's, whose scaled errors give the reference away."""
    with np.errstate(all="ignore"):
        reference = Reference(np.divide(base["mae"], base["mase"]), np.sqrt(np.divide(base["mse"], base["scaled_mse"])))
    actual, levels = tested["actual"].to_numpy(), levels_in(tested.columns)
    return {
        "series": base["series"],
        "model": RECONCILED,
        "champion": True,
        "validation_mae": (validated["forecast"] - validated["actual"]).abs().mean(),
        **score(actual, tested["forecast"].to_numpy(), reference),
        **coverage(actual, {key: tested[key].to_numpy() for key in EDGES}),
        "pinball": mean_present(pinball(actual, tested[list(levels)].to_numpy(), list(levels.values()))),
        "seconds": 0.0,
    }


def reconcile_run(folder: Path, hierarchy: Hierarchy, bounds: dict[str, list[float]]) -> list[str]:
    """Choose the method on validation, and write the run's tables with the reconciled forecasts. Returns notes."""
    run, adding_up = Run(folder), AddingUp(hierarchy, bounds)
    validation, board = run.table(VALIDATION), run.leaderboard
    actual = adding_up.side_by_side(validation, "actual")
    forecasts = adding_up.side_by_side(validation, "forecast").loc[actual.index]
    chosen = choose_reconciliation(forecasts.to_numpy(), actual.to_numpy(), adding_up.summing, adding_up.bottom_bounds)
    adding_up = replace(adding_up, method=chosen.method, corrections=chosen.corrections)
    adding_up.save(folder)
    compared = " and ".join(f"{loss:.3f} for {method}" for method, loss in chosen.losses.items())
    reason = f"Validation error, over that of the forecasts as they were: {compared}."
    if not compared:
        reason = "There are too few validation errors, or too many series, to try MinT."
    notes = [f"Forecasts are reconciled by {chosen.method}. {reason}"]
    champions = board[board["champion"]]
    tested = adding_up.apply(run.backtest.merge(champions[["series", "model"]]), notes).assign(model=RECONCILED)
    validated = adding_up.apply(validation.assign(**dict.fromkeys(EDGES, np.nan)), [])
    by_series = [dict(list(table.groupby("series"))) for table in (tested, validated)]
    rows = [
        _scores(base, *(own.get(base["series"], tested.iloc[:0]) for own in by_series))
        for _, base in champions.iterrows()
    ]
    board = pd.concat([pd.DataFrame(rows), board.assign(champion=False)])[board.columns]
    order = {name: place for place, name in enumerate(run.series)}
    write_csv(
        folder / "leaderboard.csv", board.sort_values("series", key=lambda names: names.map(order), kind="stable")
    )
    write_csv(folder / "backtest.csv", pd.concat([run.backtest, tested]))
    if run.forecast is not None:
        write_csv(folder / "forecast.csv", adding_up.apply(run.forecast, notes))
    return notes
