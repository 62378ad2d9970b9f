"""How well searches and runs use many workers, and whether kills and workers leave results unchanged."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import time
from functools import partial
from itertools import count

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import evoforecast
from evoforecast.search import Float, Genetic, Outcome, minimize
from experiments.benchmarks.searchers import OURS, one_search, with_interval
from experiments.cluster import loopback_cluster
from experiments.meters import stopwatch
from experiments.portfolio.tasks import training_tasks, write_tasks
from experiments.recording import benchmark
from experiments.releases import run_in_process
from experiments.replay import Recorder, Replayer, seconds_on
from experiments.search_problems import HELD_OUT, contestants
from experiments.tasks import TIMED

WORKERS, SLEEPING_TRIALS, SLEEP = 16, 240, (0.5, 1.5)
SEARCH_SEEDS, BUDGETS = 6, (150, 500)
EVOLVED_ON = ("op-bonneville", "op-germany", "ev-workplace", "price-imbalance", "solar-britain", "wind-scada")
SERIES, KILLS = 10, 6


def sleeping(settings, seed):
    started = time.time()
    time.sleep(np.random.default_rng(seed).uniform(*SLEEP))
    return Outcome(sum(value**2 for value in settings.values()), {"started": started, "ended": time.time()})


def busy_workers(parallel, trials, **where):
    """From the moment that the last of the first trials has begun, since two cores take long to start 16 processes."""
    space = {name: Float(-1, 1) for name in "abcdef"}
    result = minimize(sleeping, space, Genetic(trials=trials, parallel=parallel), progress=False, **where)
    spans = pd.DataFrame(trial.details for trial in result.trials)
    begin = spans.started[: parallel or 1].max()
    return (spans.ended - spans.started.clip(lower=begin)).clip(lower=0).sum() / (spans.ended.max() - begin)


def busy(lab):
    in_processes = busy_workers(WORKERS, SLEEPING_TRIALS, workers=WORKERS)
    with loopback_cluster(WORKERS) as (address, _):
        on_dask = busy_workers(WORKERS, SLEEPING_TRIALS, scheduler=address)
    return [{"Workers": "processes", "busy": in_processes}, {"Workers": "a local Dask cluster", "busy": on_dask}]


def search_quality(lab):
    ours, tpe = partial(contestants.genetic, parallel=WORKERS), partial(contestants.tpe_in_parallel, parallel=WORKERS)
    searches = [*((OURS, ours, [budget]) for budget in BUDGETS), ("TPE", tpe, BUDGETS)]
    jobs = [
        delayed(one_search)(lab, make, *search, seed)
        for make in HELD_OUT
        for search in searches
        for seed in range(SEARCH_SEEDS)
    ]
    return [row for rows in Parallel(-1)(jobs) for row in rows]


def simulated(lab, title):
    with lab.afresh() as fresh:
        names = map(str, count())
        tasks = write_tasks(fresh.runs / "tasks.toml", {name: training_tasks(lab)[name] for name in EVOLVED_ON})

        def work(**settings):
            if title == "evolve":
                evoforecast.evolve(tasks, fresh.runs / next(names), size=2, data_folder=lab.data)
            else:
                fresh.run_task(TIMED, next(names), effort=title, **settings)

        recorded = {}
        row = {"run": title, "1, real": seconds_on(Recorder(recorded), work)}
        jobs = len(recorded)
        row[f"{WORKERS}, simulated"] = seconds_on(Replayer(recorded, WORKERS), work)
        if len(recorded) > jobs:
            row[f"{WORKERS}, simulated"] = seconds_on(Replayer(recorded, WORKERS), work)
        if title == "standard":
            row |= {f"{number}, simulated": seconds_on(Replayer(recorded, number), work) for number in (1, 2)}
            row["2, real"] = stopwatch(work, workers=2)[0]
        return row


def separate_series(lab):
    homes = lab.wide.task_file("homes-citylearn")
    names = pd.read_csv(homes, usecols=["series"], dtype=str).series.unique()[:SERIES].tolist()
    with lab.afresh() as fresh:
        run = partial(run_in_process, homes, horizon=24, target="y", effort="quick")
        one, _ = stopwatch(run, where={"series": names[0]}, workers=1, out=fresh.runs / "one")
        many, _ = stopwatch(run, where={"series": names}, by="series", workers=2, out=fresh.runs / "many")
    return [{"one series, one worker": one, f"{SERIES} series, two workers": many, "ratio": many / one}]


def kills(lab):
    with lab.afresh() as fresh:
        run = partial(run_in_process, lab.task_file("pld-north"), **lab.task("pld-north"))
        duration, _ = stopwatch(run, workers=2, out=fresh.runs / "whole")
        rows = []
        for number, moment in enumerate(np.linspace(0.4, 0.9, KILLS) * duration):
            was_killed = run(timeout=moment, workers=2, out=fresh.runs / str(number))
            fits = len(list((fresh.runs / f"{number}/work").glob("*")))
            resumed = fresh.run_task("pld-north", str(number), workers=1)
            is_same = (resumed.folder / "backtest.csv").read_bytes() == (fresh.runs / "whole/backtest.csv").read_bytes()
            rows.append({"after seconds": moment, "killed": was_killed, "fits kept": fits, "identical": is_same})
    return rows


def measure(lab):
    parts = {"busy": busy, "series": separate_series, "kills": kills, "scores": search_quality}
    tables = {name: pd.DataFrame(lab.kept(name, part, lab)) for name, part in parts.items()}
    rows = [lab.kept(title, simulated, lab, title) for title in ("standard", "thorough", "evolve")]
    return tables | {"simulation": pd.DataFrame(rows)}


def describe(page, busy, series, kills, scores, simulation):
    page.text(
        "# Many workers",
        f"## A search with {WORKERS} trials under way",
        f"`Genetic(trials={SLEEPING_TRIALS}, parallel={WORKERS})` on trials that sleep for {SLEEP[0]} to {SLEEP[1]} s. "
        "The figure is the mean number of busy workers, from when all have started to the end.",
    )
    page.table(busy)
    chances = [f"{with_interval(rows, OURS, 'TPE')} at {budget} trials" for budget, rows in scores.groupby("budget")]
    page.text(
        f"On the six [held-out problems](../searchers/README.md), with {SEARCH_SEEDS} seeds and {WORKERS} trials under "
        f"way for both, its chance of beating Optuna's TPE is {' and '.join(chances)}.",
        f"## Whole runs on {WORKERS} workers: a simulation",
        "The machine has two cores. So each job of a real run is [replayed](../../experiments/replay.py) in its "
        "measured time, while the work between jobs is real. Starting workers and sending them data cost nothing "
        f"here. The runs are on {TIMED}; `evolve` fills two places on {len(EVOLVED_ON)} tasks. "
        "Seconds by number of workers:",
    )
    gain = simulation["1, real"] / simulation[f"{WORKERS}, simulated"]
    page.table(simulation.assign(**{f"times faster on {WORKERS}": gain}))
    page.text("## Separate series", "Seconds of whole runs on homes' hourly load, at quick effort.")
    page.table(series)
    page.text(
        "## Kills",
        "The default run on PLD North is killed on two workers and resumed on one. Its `backtest.csv` is compared "
        "byte for byte with that of a run that was left alone.",
    )
    page.table(kills)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
