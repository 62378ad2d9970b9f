"""A backtest that keeps its members' forecasts, so that another rule for combining them is tried in seconds."""

from dataclasses import replace
from pathlib import Path
from time import monotonic

import pandas as pd

from evoforecast._utils.errors import ignore
from evoforecast._utils.execution import Workers, single_threaded
from evoforecast._utils.files import digest
from evoforecast.runs.backtest.walk import Backtest, backtest
from evoforecast.runs.folder import WorkFolder
from evoforecast.search.journal import Journal
from evoforecast.selection.covariates.stage import with_inputs
from evoforecast.selection.planning.config import Experiment
from evoforecast.selection.planning.plan import plan_all
from evoforecast.selection.span import Span
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.time_budget import TimeBudget
from evoforecast.selection.tuning.tune import tune
from experiments.staleness import MEMBERS, ROOT, code_hash


def cache_folder(runs: Path) -> Path:
    """It is named for the members' code, so a change to reading, committees, intervals or the presets keeps it."""
    package = ROOT / "evoforecast"
    places = [part for name in MEMBERS for part in [*(package / name).glob("*")] or [package / name]]
    return runs / f"forecasts-{code_hash(place for place in places if place.name != 'presets')}"


def cached_backtest(file: Path, settings: dict, cache: Path) -> Backtest:
    """Tune and backtest as a run does, in this process. Other inputs or spans get forecasts of their own."""
    [plan] = plan_all(Experiment.parse(settings | {"files": [str(file)]}))
    plan, _ = with_inputs(plan, Journal())
    plan = replace(plan, experiment=plan.experiment.model_copy(update={"select": "never", "keep": None}))
    cache /= digest([plan.history.inputs.key, repr(plan.split), repr(plan.task), list(plan.history.bounds)])
    refitted = cache / f"refit-{plan.refit_every}"
    refitted.mkdir(parents=True, exist_ok=True)
    journal = Journal(cache / "trials.jsonl", locked=True)
    context = Context(plan, Workers(), ignore, TimeBudget(monotonic(), None), journal, WorkFolder(cache))
    with single_threaded():
        tuning = tune(context)
        context.store = WorkFolder(refitted)
        return backtest(tuning)


def forecast_table(tested: Backtest, name: str) -> pd.DataFrame:
    """A leaderboard entry's rows, as in `backtest.csv`."""
    plan = tested.tuning.context.plan
    span = Span(plan.history, plan.task, plan.split.test_origins)
    with single_threaded():
        prediction, model = tested.predict(name)
    columns = model.ensemble.columns(prediction, model.levels)
    return span.table(name, span.actual, {key: span.in_units(values) for key, values in columns.items()})
