"""What ten times the rows, series or covariates cost; how soon limits refuse; and many short runs in a row."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import evoforecast
from experiments.meters import peak_memory, stopwatch
from experiments.recording import ROOT, benchmark

SIZES = {
    "rows": [{"days": 200}, {"days": 2000}],
    "series": [{"series": 20}, {"series": 200}],
    "covariates": [{"covariates": 10}, {"covariates": 100}],
}
PAST_LIMITS = ["--horizon 1000000000", "--paths 1000000000", "--quantiles 100000", "--paths 1500000", "--workers 99999"]
SHORT_RUNS, CAP = 100, 2 * 2**30


def generated(days=60, series=1, covariates=0, seed=0):
    random, times = np.random.default_rng(seed), pd.date_range("2018", periods=24 * days, freq="h")
    drivers = pd.DataFrame(random.normal(size=(len(times), covariates))).add_prefix("x")
    shape = 100 + 20 * np.sin(times.hour.to_numpy() * np.pi / 12) + 3 * drivers.iloc[:, :3].sum(axis=1)
    parts = [drivers.assign(time=times, y=shape + random.normal(0, 3, len(times)), site=n) for n in range(series)]
    return pd.concat(parts)


def command(lab, name, frame, flags, cap=None):
    frame.to_csv(file := lab.runs / f"{name}.csv", index=False)
    code = f"import resource; resource.setrlimit(resource.RLIMIT_AS, [{cap}] * 2); " * bool(cap)
    words = [sys.executable, "-c", f"{code}from evoforecast.cli import main; main()", "run", file, "--horizon", "24"]
    with peak_memory(children_only=True) as peak:
        seconds, done = stopwatch(
            subprocess.run, [*words, "--out", lab.runs / name, *flags], cwd=ROOT, capture_output=True, text=True
        )
    return {
        "seconds": seconds,
        "gigabytes": peak.gigabytes,
        "status": done.returncode,
        "said": done.stderr[-200:].strip(),
    }


def sized(lab, what, size):
    frame = generated(**size)
    flags = ["--effort", "quick", "--target", "y", *(["--by", "site", "--pooled"] if what == "series" else [])]
    flags += ["--known", ",".join(frame.filter(regex="^x"))] if what == "covariates" else []
    cost = command(lab, f"{what}-{max(size.values())}", frame, flags)
    assert cost["status"] == 0, cost["said"]
    count = len(frame) if what == "rows" else size[what]
    return {"of": what, "count": count, "seconds": cost["seconds"], "gigabytes": cost["gigabytes"]}


def has_crashed(lab, seed):
    frame = generated(30, covariates=12, seed=seed)
    settings = {"horizon": 24, "target": "y", "known": list(frame.filter(regex="^x")), "effort": "quick", "workers": 2}
    settings |= {"folds": 1, "refit_every": 0}
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(evoforecast.run(frame, out=lab.runs / f"short-{seed}", **settings).failures)
    except Exception:
        return True


def measure(lab):
    with lab.afresh() as fresh:
        scores = [sized(fresh, what, size) for what, sizes in SIZES.items() for size in sizes]
        refusals = [{"flags": flags} | command(fresh, "past", generated(), flags.split(), CAP) for flags in PAST_LIMITS]
        crashes = sum(has_crashed(fresh, seed) for seed in range(SHORT_RUNS))
    short = pd.DataFrame([{"runs": SHORT_RUNS, "crashes": crashes}])
    return {"scores": pd.DataFrame(scores), "refusals": pd.DataFrame(refusals), "short": short}


def describe(page, scores, refusals, short):
    page.text("# Sizes", "Quick runs from the shell on generated hourly data, a day ahead. Series are pooled.")
    growth = scores.groupby("of")[["seconds", "gigabytes"]].pct_change() + 1
    page.table(scores.assign(**{"times as long": growth.seconds, "times the memory": growth.gigabytes}))
    page.text("## Past a limit", "Each under a cap of 2 GB of address space. Status 2 is a refusal.")
    page.table(refusals[["flags", "status", "seconds", "said"]])
    page.text(
        "## Short runs",
        f"Of {short.runs.item()} quick runs with twelve covariates on two workers, one after another in one process, "
        f"{short.crashes.item()} crashed or lost a model.",
    )


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
