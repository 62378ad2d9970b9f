"""Whether kills, the number of workers and a cluster leave the backtest unchanged."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import subprocess

import numpy as np
import pandas as pd

from experiments.cluster import loopback_cluster
from experiments.meters import stopwatch
from experiments.recording import benchmark

KILLS = 20
SETTINGS = {"models": "ridge,ga-mlp,ga-lstm,stack,greedy", "effort": "quick"}


def measure(lab):
    with lab.afresh() as fresh:
        flags = {
            key: ",".join(value) if key == "past" else value
            for key, value in (lab.task("pld-north") | SETTINGS).items()
        }
        command = [sys.executable, "-m", "evoforecast", "run", lab.file("tasks/pld-north.csv")]
        command += [f"--{key.replace('_', '-')}={value}" for key, value in flags.items()]

        def killed_after(seconds, name):
            try:
                subprocess.run([*command, "--out", fresh.runs / name], capture_output=True, timeout=seconds, check=True)
            except subprocess.TimeoutExpired:
                return True
            return False

        def compare(case, name, **settings):
            journal = fresh.runs / name / "trials.jsonl"
            before = journal.read_text().count("\n") if journal.exists() else 0
            run = fresh.run_task("pld-north", name, **SETTINGS | settings)
            same = (run.folder / "backtest.csv").read_bytes() == (fresh.runs / "whole/backtest.csv").read_bytes()
            return {
                "case": case,
                "trials before": before,
                "trials in all": journal.read_text().count("\n"),
                "identical": same,
            }

        duration, random = stopwatch(killed_after, None, "whole")[0], np.random.default_rng(0)
        rows = [compare(f"{count} worker{'s' * (count > 1)}", f"workers-{count}", workers=count) for count in (1, 2)]
        with loopback_cluster() as (address, workers):

            def kill_one(title, share):
                if title == "ga-mlp" and share > 0.5:
                    workers[0].kill()

            rows.append(compare("Dask, one of two workers killed", "dask", scheduler=address, progress=kill_one))
        for number in range(3 * KILLS):
            moment = duration * random.uniform(0.15, 1)
            if len(rows) < KILLS + 3 and killed_after(moment, f"kill-{number}"):
                rows.append(compare(f"kill -9 after {moment:.1f} s", f"kill-{number}", workers=1))
    return {"scores": pd.DataFrame(rows)}


def describe(page, scores):
    repeated = (scores["trials in all"] - scores["trials in all"].min()).sum()
    page.text(
        "# Interruptions",
        f"`{SETTINGS['models']}` on PLD North. Each `backtest.csv` is compared byte for byte with an uninterrupted "
        f"run's: {scores.identical.sum()} of {len(scores)} are identical, and {repeated} trials ran twice.",
    )
    page.table(scores)
    page.bars(
        "kills", "trials finished before the kill", scores.set_index("case")["trials before"].iloc[3:].sort_values()
    )


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
