"""Making the champions' forecasts add up. The result joins each series' leaderboard as its champion."""

from dataclasses import replace

import pandas as pd

from evoforecast._utils.notes import collecting
from evoforecast.data.history import Name
from evoforecast.ensemble.quantiles.columns import EDGES
from evoforecast.ensemble.quantiles.levels import levels_in
from evoforecast.ensemble.reconciler import RECONCILED, Reconciler
from evoforecast.ensemble.scenarios.copula import Copula
from evoforecast.ensemble.scenarios.simulation import Simulation
from evoforecast.fitted.fitting import reconcile
from evoforecast.runs.backtest.scores import Scorer, measures, pinball_losses
from evoforecast.runs.contents import Contents
from evoforecast.runs.folder import stored_notes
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


def add_reconciled(plans: list[Plan], run: Results) -> None:
    """If some series are sums, fit and save the reconciliation, and add its forecasts to the results in memory."""
    if not plans[0].dataset.hierarchy:
        return
    parts: dict[Name, Contents] = {None: run.contents} if run.is_pooled else dict(run.contents.parts.items())
    with collecting() as notes:
        validations = {name: part.table("validation") for name, part in parts.items()}
        reconciler, board = reconcile(plans, run.table("leaderboard"), validations)
        if reconciler:
            save_reconciler(reconciler, run.folder)
            run.contents.tables |= _tables(plans, run, reconciler, board)
            run.manifest.update(shared_tables=True)
    run.manifest.update(stored_notes(run.notes + notes))


def _tables(
    plans: list[Plan], run: Results, reconciler: Reconciler, board: pd.DataFrame
) -> dict[str, pd.DataFrame | None]:
    backtest, forecast, before = run.table("backtest"), run.optional_table("forecast"), run.table("leaderboard")
    tested = reconciler.apply(backtest.merge(before.loc[before["champion"], ["series", "model"]])).assign(
        model=RECONCILED
    )
    ahead = None if forecast is None else reconciler.apply(forecast)
    tables, settings = {"forecast": ahead}, plans[0].experiment
    if settings.per or settings.paths:
        copula, freq = Copula(run.table("error_scores")), plans[0].series.freq
        simulation = Simulation(copula, freq, reconciler.bounds, settings.per, settings.paths, reconciler.hierarchy)
        tested, tables["periods_backtest"], _ = replace(simulation, paths=None).of(tested)
        tables |= {} if ahead is None else simulation.of(ahead)._asdict()
    board.update(board.loc[board["champion"], ["series"]].join(_test_scores(plans, tested), on="series"))
    return tables | {"leaderboard": board, "backtest": pd.concat([backtest, tested], ignore_index=True)}
