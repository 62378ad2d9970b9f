"""The choice among many covariates, on six zones' prices, beside simpler ways to choose; and what it costs."""

import sys
import tomllib
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from sklearn.linear_model import lasso_path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import evoforecast
from evoforecast.data.preparing.sums import ChosenInputs, WeightedSum
from evoforecast.selection.covariates import sums
from evoforecast.selection.covariates.choosing import SUMS, Chooser
from evoforecast.selection.covariates.probe import Probe
from evoforecast.selection.covariates.ridge import ridge_sum
from experiments.meters import peak_memory, stopwatch
from experiments.recording import benchmark
from experiments.releases import run_in_process
from experiments.tasks import MAIN
from experiments.wide.cached import cached_backtest, forecast_table

OWN, EVOLVED, EVERY = "own forecasts", "evolved", "all 109"
MOST_COLUMNS, ZONES_WITH_EVERY_COLUMN = 14, 2


def readings_of(chooser):
    probe = Probe(chooser.series, chooser.task)
    return probe, {name: probe.readings(name) for name in chooser.offered}


def forward_selection(chooser, _):
    probe, readings = readings_of(chooser)
    with patch.object(sums, "MOST_ALONE", MOST_COLUMNS), patch.object(sums, "COST_OF_AN_INPUT", 0):
        return ChosenInputs(
            sums.SumSearch(probe, readings, [], 0, list(readings)).forward({"alone": [], "sums": []})["alone"]
        )


def ridge_alone(chooser, _):
    weights = ridge_sum(*readings_of(chooser)).weights
    own = [name for name in weights if name.startswith(chooser.series.name.removeprefix("price.") + "-")]
    return ChosenInputs(own, [WeightedSum("ridge sum", list(weights), np.array([[*weights.values()]]))])


def lasso(chooser, _):
    probe, readings = readings_of(chooser)
    x = probe.rest_of(np.array([now - usual for now, _, usual in readings.values()]))
    path = lasso_path((x / x.std(axis=1, keepdims=True)).T, probe.target)[1].T
    weights = path[np.count_nonzero(path, axis=1) <= MOST_COLUMNS][-1]
    return ChosenInputs([name for name, weight in zip(readings, weights, strict=True) if weight])


def random_search(chooser, _):
    """Candidates of every density, since a uniform chromosome would be a straw man."""
    (probe, readings), random = readings_of(chooser), np.random.default_rng(0)
    search, names = sums.SumSearch(probe, readings, list(readings), SUMS, list(readings)), np.array(list(readings))

    def some(most):
        return random.choice(names, random.integers(1, most + 1), replace=False).tolist()

    def candidate():
        signed = [
            [random.choice(["+", "-"]) + name for name in some(len(names) // 2)] for _ in range(random.integers(3))
        ]
        return {"alone": some(sums.MOST_ALONE), "sums": signed}

    best = min((candidate() for _ in range(chooser.probes)), key=search.loss)
    return ChosenInputs(best["alone"], [chooser._signed(f"sum {n}", [terms]) for n, terms in enumerate(best["sums"])])


SIMPLER = {
    "forward selection": forward_selection,
    "own and the ridge's sum": ridge_alone,
    "Lasso": lasso,
    "random search": random_search,
}


def error_of(file, settings, cache, choose=None):
    with warnings.catch_warnings(action="ignore"), patch.object(Chooser, "choose", choose or Chooser.choose):
        tested = cached_backtest(file, settings, cache)
    rows = forecast_table(tested, tested.tuning.leaderboard.champion)
    return float((rows.actual - rows.forecast).abs().mean())


def timed(lab, name, file, settings):
    def measure():
        with peak_memory(children_only=True) as peak:
            seconds, _ = stopwatch(run_in_process, file, **settings, out=lab.runs.resolve() / name)
        board = evoforecast.open_run(lab.runs / name).leaderboard
        return {"mae": board.mae[board.champion].item(), "seconds": seconds, "gigabytes": peak.gigabytes}

    return lab.kept(name, measure)


def with_useless(frame, count):
    """Smooth noise, which a regression finds far more tempting than white noise."""
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(frame), count))).ewm(alpha=0.05).mean()
    return frame.join(noise.add_prefix("useless-").round(4))


def zones(lab):
    task = tomllib.loads(lab.file("europe/tasks.toml").read_text())
    file, common = lab.file("europe/europe.csv.gz"), {key: task[key] for key in task.keys() - {"check", "train"}}
    settings, rows = {zone: common | {"target": f"price.{zone}"} for zone in task["check"]}, []
    for zone, given in settings.items():
        rows.append({"zone": zone, "given": OWN} | timed(lab, f"{zone}-own", file, given | {"known": f"{zone}-*"}))
        rows.append({"zone": zone, "given": EVOLVED} | timed(lab, zone, file, given))
    jobs = {(zone, title): (settings[zone], choose) for zone in settings for title, choose in SIMPLER.items()}
    for zone in task["check"][:ZONES_WITH_EVERY_COLUMN]:
        jobs[zone, f"{EVERY}, quick"] = settings[zone] | {"effort": "quick", "select": "never"}, None
        jobs[zone, f"{EVOLVED}, quick"] = settings[zone] | {"effort": "quick"}, None
    errors = Parallel(-1)(
        delayed(error_of)(file, given, lab.runs / "forecasts", choose) for given, choose in jobs.values()
    )
    rows += [{"zone": zone, "given": title, "mae": mae} for (zone, title), mae in zip(jobs, errors, strict=True)]
    with_useless(pd.read_csv(file), 891).to_csv(wider := lab.runs.resolve() / "wider.csv", index=False)
    first = task["check"][0]
    return [*rows, {"zone": first, "given": "1,000 covariates"} | timed(lab, "wider", wider, settings[first])]


def useless(lab, name):
    task, frame = lab.task(name), lab.read(name)
    with_useless(frame, 100).to_parquet(file := lab.runs / f"{name}.parquet")
    more = task | {"known": [*task.get("known", ()), "useless-*"]}
    plain, cluttered = (error_of(file, given, lab.runs / "forecasts") for given in (task, more))
    return {"task": name, "mae": plain, "with 100 useless": cluttered}


def stations(lab):
    weather = evoforecast.read(lab.file("awkward/temperature_history.csv"), by="station_id")
    weather = weather.pivot(index="time", columns="series", values="value").add_prefix("station ")
    lab.read("load-zones").join(weather, on="time").to_parquet(file := lab.runs / "stations.parquet")
    task = lab.task("load-zones") | {"pooled": True, "effort": "quick"}
    given = {"their mean": task, "each zone's own": task | {"known": "station*", "select": "always"}}
    errors = Parallel(-1)(delayed(error_of)(file, settings, lab.runs / "forecasts") for settings in given.values())
    return pd.DataFrame({"stations": list(given), "mae": errors})


def measure(lab):
    lab.runs.mkdir(parents=True, exist_ok=True)
    cluttered = pd.DataFrame(Parallel(-1)(delayed(useless)(lab, name) for name in MAIN))
    return {"useless": cluttered, "stations": stations(lab), "scores": pd.DataFrame(zones(lab))}


def over_each(errors):
    for name in errors.columns.drop(EVOLVED):
        logs = np.log(errors[EVOLVED] / errors[name])
        low, high = np.exp(stats.t.interval(0.95, len(logs) - 1, logs.mean(), stats.sem(logs)))
        yield {
            "evolved, over": name,
            "ratio": np.exp(logs.mean()),
            "from": low,
            "to": high,
            "worst zone": np.exp(logs.max()),
        }


def describe(page, scores, useless, stations):
    errors = scores.pivot_table("mae", "zone", "given", sort=False)
    page.text(
        "# Choosing among many covariates",
        "Day-ahead prices of six European zones in 2024, each offered 109 forecasts of load, wind and sun (ENTSO-E). "
        "Test MAE of the default run, in EUR/MWh, on what each method gives it; one seed. The method's constants were "
        "chosen on eight other zones, but the trial that suggested signed sums had seen these six zones' test figures.",
        "Every method works on the same regression. The Lasso and forward selection take up to "
        f"{MOST_COLUMNS} columns, and random search has as many probes as evolution.",
    )
    page.table(errors.dropna(axis=1))
    page.text("The geometric mean over the zones, with its 95% interval:")
    page.table(pd.DataFrame(over_each(errors.dropna(axis=1))))
    page.text("With every column as it is, a default run takes minutes, so that is compared at quick effort:")
    page.table(errors.filter(like="quick").dropna())
    page.text("## Cost", "Whole runs in a process of their own, on two cores. The 1,000 are the 109 and smooth noise.")
    page.table(
        scores.dropna(subset="seconds").groupby("given", sort=False).agg({"seconds": "mean", "gigabytes": "max"})
    )
    page.text(
        "## Useless covariates", "The headline tasks, given 100 columns of smooth noise beside their own covariates."
    )
    page.table(useless.assign(ratio=useless["with 100 useless"] / useless.mae))
    page.text("## Weather stations", "GEFCom2012's twenty zones, pooled at quick effort, with its eleven stations.")
    page.table(stations.assign(ratio=stations.mae / stations.mae[0]))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
