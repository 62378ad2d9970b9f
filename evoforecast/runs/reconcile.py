"""Making the champions' forecasts add up. The result joins each series' leaderboard as its champion."""

from dataclasses import replace

import pandas as pd

from evoforecast.ensemble.quantiles.columns import EDGES
from evoforecast.ensemble.quantiles.levels import levels_in
from evoforecast.ensemble.reconciler import RECONCILED
from evoforecast.ensemble.scenarios.copula import Copula
from evoforecast.ensemble.scenarios.simulation import Simulation
from evoforecast.fitted.many import fit_reconciler, with_reconciled_rows
from evoforecast.runs.backtest.scores import Scorer, measures, pinball_losses
from evoforecast.runs.model_files import save_reconciler
from evoforecast.runs.results import Results
from evoforecast.selection.planning.plan import Plan


def _test_scores(plans: list[Plan], tested: pd.DataFrame) -> pd.DataFrame:
    references = {name: one for plan in plans for name, one in zip(plan.names, Scorer(plan).references, strict=True)}
    scores = {}
    for name, rows in tested.groupby("series"):
        actual = rows["actual"].to_numpy()
        columns = {key: rows[key].to_numpy() for key in ("forecast", *EDGES, *levels_in(rows.columns))}
        scores[name] = measures(actual, columns | {"pinball": pinball_losses(actual, columns)}, references[name])
    return pd.DataFrame.from_dict(scores, orient="index")


def reconcile(plans: list[Plan], run: Results) -> None:
    """Fit and save the reconciliation, and add its forecasts to the results in memory."""
    notes, validation, board = run.notes, run.table("validation"), run.table("leaderboard")
    backtest, forecast = run.table("backtest"), run.optional_table("forecast")
    reconciler = fit_reconciler(plans, validation, notes)
    save_reconciler(reconciler, run.folder)
    champions = backtest.merge(board.loc[board["champion"], ["series", "model"]])
    tested = reconciler.apply(champions, notes).assign(model=RECONCILED)
    ahead = None if forecast is None else reconciler.apply(forecast, notes)
    tables, settings = {"forecast": ahead}, plans[0].experiment
    if settings.per or settings.paths:
        copula, freq = Copula(run.table("error_scores")), plans[0].series.freq
        simulation = Simulation(copula, freq, reconciler.bounds, settings.per, settings.paths, reconciler.hierarchy)
        tested, tables["periods_backtest"], _ = replace(simulation, paths=None).of(tested)
        tables |= {} if ahead is None else simulation.of(ahead)._asdict()
    run.contents.tables |= tables | {
        "leaderboard": with_reconciled_rows(board, reconciler, validation, _test_scores(plans, tested)),
        "backtest": pd.concat([backtest, tested], ignore_index=True),
    }
    run.manifest.update(shared_tables=True)
