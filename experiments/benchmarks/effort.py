"""What quick effort gives and takes, and what a long horizon costs."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import subprocess

import pandas as pd

from experiments.meters import stopwatch
from experiments.page import with_geometric_mean
from experiments.recording import ROOT, benchmark
from experiments.tasks import CREDITS, MAIN, TIMED

FIRST_RELEASE = "7bc36d2"
FOUR_WEEKS = 672


def first_release_seconds(lab):
    """Of its run at standard effort, from this repository's history, once its kernels are compiled."""
    with lab.afresh() as fresh:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "evoforecast"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=fresh.runs, check=True)

        def run(**settings):
            call = f"import evoforecast; evoforecast.run({str(lab.task_file(TIMED))!r}, **{lab.task(TIMED) | settings})"
            subprocess.run([sys.executable, "-c", call], cwd=fresh.runs, check=True)

        run(models="mlp", effort="quick")
        return stopwatch(run)[0]


def measure(lab):
    rows = []
    for seed in range(lab.seeds):
        for task in MAIN:
            run, cost = lab.metered(task, f"{task}-{seed}", effort="quick", seed=seed)
            rows.append(
                {"task": task, "seed": seed, "mae": run.leaderboard.mae[run.leaderboard.champion].item(), **cost}
            )
    _, far = lab.metered(TIMED, "four-weeks", effort="quick", horizon=FOUR_WEEKS, stride=None)
    seconds = {
        "a day ahead, quick": rows[MAIN.index(TIMED)]["seconds"],
        "four weeks ahead, quick": far["seconds"],
        "a day ahead, standard effort of release 0.1": first_release_seconds(lab),
    }
    return {"scores": pd.DataFrame(rows), "times": pd.DataFrame(seconds.items(), columns=["run", "seconds"])}


def describe(page, scores, times):
    means, accuracy = scores.groupby("task", sort=False).mean(), page.scores_of("accuracy")
    standard = accuracy[accuracy.champion].groupby("task").mean(numeric_only=True).loc[MAIN]
    page.text(
        "# Quick effort",
        f"The champion's test MAE at `--effort quick` (seeds: {scores.seed.nunique()}), beside that of [the default "
        f"run](../accuracy/README.md), whose caveats hold here too. {CREDITS}",
    )
    ratios = pd.DataFrame({"MAE over standard": means.mae / standard.mae})
    page.table(with_geometric_mean(ratios).join(means[["mae", "seconds"]]))
    page.text(
        "## Horizon, and the first release",
        f"Whole runs on {TIMED}, one after another. On a shared machine, trust their ratios and not their seconds.",
    )
    page.table(times)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
