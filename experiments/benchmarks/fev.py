"""The scaled quantile loss on three of fev-bench's tasks."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import numpy as np
import pandas as pd

from evoforecast.evaluation.metrics import pinball
from evoforecast.evaluation.quantiles.levels import DECILES, quantile_name
from experiments.page import with_geometric_mean
from experiments.recording import benchmark

TASKS = ("fev-np", "fev-de", "fev-gfc14")
SEASON = 24
PUBLISHED = {"TiRex-2": (0.6120, 0.4880, 0.3684), "Chronos-2": (0.6581, 0.4911, 0.4301)}
"""fev-bench's own results (autogluon/fev) for `epf_np`, `epf_de` and `proenfo_gfc14`."""


def scaled_quantile_loss(run, values):
    rows, losses = run.backtest[run.backtest.model == run.champion], []
    for origin, window in rows.groupby("origin"):
        quantiles = window[[quantile_name(level) for level in DECILES]].to_numpy()
        scale = values[:origin].diff(SEASON).abs().mean()
        losses.append(2 * np.nanmean(pinball(window.actual.to_numpy(), quantiles, DECILES)) / scale)
    return np.mean(losses)


def measure(lab):
    rows = []
    for seed in range(lab.seeds):
        for task in TASKS:
            values = pd.read_csv(lab.task_file(task), index_col="time", parse_dates=True).y
            run = lab.run_task(task, f"{task}-{seed}", seed=seed)
            rows.append({"task": task, "seed": seed, "SQL": scaled_quantile_loss(run, values)})
    return {"scores": pd.DataFrame(rows)}


def describe(page, scores):
    page.text(
        "# fev-bench",
        "The default run on the last 20 windows of three tasks of fev-bench (autogluon/fev), beside that benchmark's "
        f"published scores of two pretrained models. Seeds: {scores.seed.nunique()}. The score is twice the pinball "
        "loss over the deciles, divided by the mean absolute 24-step change before the window. The two price series "
        "were used during development, so their figures are not blind.",
    )
    means = pd.DataFrame({"evoforecast": scores.groupby("task").SQL.mean()[list(TASKS)]} | PUBLISHED)
    page.table(with_geometric_mean(means))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
