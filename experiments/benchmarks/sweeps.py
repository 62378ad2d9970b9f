"""A sweep that answers a question; a sweep beside a shell loop; and how busy it keeps many workers."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import json
import shutil
import subprocess
import time

import numpy as np
import pandas as pd

import evoforecast
from evoforecast.runs.sweeps.statistics import paired_tests
from experiments.meters import stopwatch
from experiments.recording import ROOT, benchmark

LOOPED, WORKERS, SLEEPING_CELLS, SLEEP, SIMULATED = 12, 16, 128, 2.5, 500


class Sleeper(evoforecast.Forecaster):
    def fit(self, history):
        time.sleep(SLEEP * np.random.default_rng(self.task.seed).uniform(0.7, 1.3))

    def predict(self, windows):
        return windows.target([0] * windows.horizon)


def against_a_loop(lab):
    (file := lab.runs / "short.toml").write_text(
        f"files = '{lab.task_file('pld-north')}'\ntarget = 'y'\nhorizon = 12\neffort = 'quick'\n"
    )

    def command(*words):
        subprocess.run(
            [sys.executable, "-m", "evoforecast", *map(str, words)], cwd=ROOT, check=True, capture_output=True
        )

    command("run", file, "--out", lab.runs / "compiling")
    loop = sum(
        stopwatch(command, "run", file, "--seed", seed, "--out", lab.runs / str(seed))[0] for seed in range(LOOPED)
    )
    return {"loop": loop, "sweep": stopwatch(command, "sweep", file, "--seeds", LOOPED, "--out", lab.runs / "sweep")[0]}


def busy_workers(lab):
    evoforecast.register_model("sleeper", Sleeper)
    settings = {"files": str(lab.task_file("pld-north")), "target": "y", "horizon": 2, "models": "sleeper"}
    settings |= {"seeds": SLEEPING_CELLS, "folds": 1, "refit_every": 0, "stride": 8}
    manifests = list(
        evoforecast.sweep(settings, lab.runs / "busy", workers=WORKERS).folder.glob("cells/*/*/*/run.json")
    )
    ends = np.array([path.stat().st_mtime for path in manifests])
    starts = ends - [json.loads(path.read_text())["seconds"] for path in manifests]
    begin = np.sort(starts)[WORKERS - 1]
    return (ends - starts.clip(begin)).clip(0).sum() / (ends.max() - begin)


def false_findings(variants, tasks, seeds):
    random, cells = (
        np.random.default_rng(1),
        pd.MultiIndex.from_product([range(tasks), range(seeds)], names=["task", "seed"]),
    )
    sweeps = (pd.DataFrame(random.lognormal(0, 0.1, (len(cells), variants)), cells) for _ in range(SIMULATED))
    found = np.mean([paired_tests(errors, "variants").verdict.str.endswith("better").any() for errors in sweeps])
    return {"variants": variants, "tasks": tasks, "seeds": seeds, "% that find a difference": 100 * found}


def measure(lab):
    with lab.afresh() as fresh:
        seconds, sweep = stopwatch(fresh.sweep, ROOT / "experiments/ga_or_bayes.toml")
        (lab.results / "sweeps").mkdir(exist_ok=True)
        for name in ("spread", "convergence-trials"):
            shutil.copy(sweep.folder / f"figures/{name}.svg", lab.results / "sweeps")
        times = against_a_loop(fresh) | {"question": seconds, "busy": busy_workers(fresh)}
        scores = sweep.tests.query("among == 'variants'").drop(columns=["among", "test"])
    equal = pd.DataFrame(false_findings(*shape) for shape in [(2, 1, 10), (3, 2, 10), (2, 12, 3)])
    return {"scores": scores, "times": pd.DataFrame([times]), "equal": equal}


def describe(page, scores, times, equal):
    [times] = times.itertuples()
    page.text(
        "# Sweeps",
        "## Does a GA-tuned MLP beat a Bayesian-tuned one?",
        "[This sweep](../../experiments/ga_or_bayes.toml) gives each searcher 20 trials, on two regions' weekly "
        f"prices (CCEE) with ten seeds. It takes {times.question / 60:.1f} minutes. "
        "The ratio is of the two MLPs' test MAE.",
    )
    page.table(scores)
    page.text(
        "![Each seed's error](spread.svg) ![Convergence](convergence-trials.svg)",
        "## Time",
        f"{LOOPED} quick runs on one of those series take {times.loop:.0f} s from a shell loop, and "
        f"{times.sweep:.0f} s as a sweep with its report: {times.sweep / times.loop:.2f} of the time.",
        f"Of {WORKERS} workers, {times.busy:.1f} have a run under way on average, from when all have started to the "
        f"end. The machine has fewer cores, so the model of these {SLEEPING_CELLS} runs sleeps for about {SLEEP} s "
        "in each fit.",
        "## Equal variants",
        f"{SIMULATED} simulated sweeps of each shape, whose variants differ only by noise:",
    )
    page.table(equal)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
