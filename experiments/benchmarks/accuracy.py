"""The default run on five tasks and three seeds, beside other tools' errors."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import json

import numpy as np
import pandas as pd

from experiments.meters import peak_memory
from experiments.page import met
from experiments.recording import benchmark

ALTERNATIVES = pd.read_csv(Path(__file__).with_name("alternatives.csv"), index_col="task")
SEEDS, MOST_MEAN, MOST_EACH, NOISY = 3, 0.90, 1.02, "pld-north"
MOST_SECONDS, MOST_GIGABYTES = 300, 3


def measure(lab):
    boards = []
    for seed in range(SEEDS):
        for task in ALTERNATIVES.index:
            # Time and memory count only for a run that was not resumed.
            cost, resumed = lab.runs / f"{task}-{seed}.json", (lab.runs / f"{task}-{seed}").exists()
            with peak_memory() as peak:
                run = lab.run_task(task, f"{task}-{seed}", seed=seed)
            if not resumed:
                cost.write_text(json.dumps({"seconds": run.manifest["seconds"], "gigabytes": peak.gigabytes}))
            board = run.leaderboard[["model", "champion", "validation_mae", "mae", "coverage_80", "coverage_95"]]
            boards.append(board.assign(task=task, seed=seed, **json.loads(cost.read_text()) if cost.exists() else {}))
    return {"scores": pd.concat(boards)}


def describe(page, scores):
    champions, errors = (
        scores[scores.champion].groupby("task", sort=False),
        scores.pivot_table("mae", "task", "model", sort=False),
    )
    ratio = champions.mae.mean() / ALTERNATIVES.min(axis=1)
    table = ALTERNATIVES.assign(
        naive=errors["seasonal-naive"], evoforecast=champions.mae.mean(), **{"over the best other": ratio}
    )
    mean, load = np.exp(np.log(ratio).mean()), champions.get_group("load-southeast")
    page.text(
        "# Accuracy of the default run",
        f"Test MAE of the champion, chosen on validation and fitted once, as a mean over {SEEDS} seeds. Naive is "
        "seasonal for hourly data. The other tools' errors were measured once, apart from this script, on the same "
        "origins: mlforecast untuned, and AutoGluon for 300 s without pretrained models. Data: ONS, CCEE, INMET and "
        "Lago et al. (2021). For load, observed temperature stands in for a weather forecast, which flatters every "
        "model.",
    )
    page.table(table)
    page.text(
        f"The geometric mean of the last column is **{mean:.3f}** (target {MOST_MEAN}: {met(mean <= MOST_MEAN)}). "
        f"No task but {NOISY} may exceed {MOST_EACH}: {met(ratio.drop(NOISY).max() <= MOST_EACH)}. "
        f"{NOISY} must beat naive: {met(table.evoforecast[NOISY] < table.naive[NOISY])}.",
        f"On load-southeast a run took at most {load.seconds.max():.0f} s and {load.gigabytes.max():.1f} GB (targets "
        f"{MOST_SECONDS} s and {MOST_GIGABYTES} GB: "
        f"{met(load.seconds.max() <= MOST_SECONDS and load.gigabytes.max() <= MOST_GIGABYTES)}).",
    )
    page.text(
        f"The rule that picks the champion was made stricter after {NOISY}'s test errors had been seen, on evidence "
        "from other spans, so its figure is not a blind one. That test span holds a spike unlike anything in "
        "validation."
    )
    page.bars("accuracy", "test MAE over naive", table.iloc[:, :-1].div(table.naive, axis=0).drop(columns="naive"))
    page.text("## Each seed's champion")
    page.table(
        scores[scores.champion].sort_values(["task", "seed"], ignore_index=True)[
            ["task", "seed", "model", "validation_mae", "mae", "coverage_80", "coverage_95"]
        ]
    )
    page.text("## Mean test MAE of every model")
    page.table(errors.T)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
