"""Other tools on the same origins, each with the covariates and at least the default run's time."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import numpy as np
import pandas as pd

from evoforecast.evaluation.metrics import Reference, mean_present, pinball, score
from evoforecast.evaluation.quantiles.levels import DECILES
from experiments.page import with_geometric_mean
from experiments.recording import benchmark
from experiments.rivals import RIVALS, backtest_rival
from experiments.tasks import CREDITS, HOURLY, MAIN

FEWEST_SECONDS = 170
"""The default run takes less, which would be little for deep networks."""


def our_results(accuracy):
    return accuracy.query("champion and effort == 'standard'").groupby("task").mean(numeric_only=True)


def scored(lab, rival, task, seconds, seed):
    print(f"Running {rival} on {task}", flush=True)
    actual, forecasts, taken = backtest_rival(lab, rival, task, seconds, seed)
    has_deciles = forecasts.shape[-1] == len(DECILES)
    errors = score(actual, forecasts[..., forecasts.shape[-1] // 2], Reference(np.nan, np.nan))
    loss = mean_present(pinball(actual, forecasts, DECILES)) if has_deciles else np.nan
    return {"mae": errors["mae"], "pinball": loss, "budget": seconds, "seconds": taken}


def measure(lab):
    ours, rows = our_results(lab.scores_of("accuracy")), []
    for seed in range(lab.seeds):
        for rival in lab.chosen(RIVALS):
            for task in MAIN:
                seconds = max(ours.seconds[task], FEWEST_SECONDS)
                found = lab.kept(f"{rival}-{task}-{seed}", scored, lab, rival, task, seconds, seed)
                rows.append({"task": task, "tool": rival, "seed": seed} | found)
    return {"scores": pd.DataFrame(rows)}


def describe(page, scores):
    ours = our_results(page.scores_of("accuracy"))
    errors, losses, seconds = (
        scores.pivot_table(name, "task", "tool", sort=False) for name in ("mae", "pinball", "seconds")
    )
    absent = [rival for rival in RIVALS if rival not in errors]
    page.text(
        "# Other tools",
        "Each tool is fitted once before the test span and forecasts from the same origins as [the default run]"
        "(../accuracy/README.md), whose caveats hold here too. It gets the same covariates and holidays, and may tune "
        "itself for the time in the last table, which is no less than that whole run takes. Unlike the default "
        "champion, none corrects itself from its later "
        "errors. Their [code and locked versions](../../experiments/README.md#other-tools) are in this repository. "
        f"Seeds: {scores.seed.nunique()}. {CREDITS}",
        "AutoGluon's set-up is not blind: it was corrected after a first run, which had lost to the naive forecast on "
        "solar power.",
        *([f"This measurement leaves out {', '.join(absent)}."] if absent else []),
        "## Test MAE",
    )
    page.table(errors.assign(evoforecast=ours.mae)[["evoforecast", *errors]])
    page.text("## The default run over the best other tool")
    ratios = pd.DataFrame({"MAE": ours.mae / errors.min(axis=1), "pinball loss": ours.pinball / losses.min(axis=1)})
    page.table(with_geometric_mean(ratios.loc[HOURLY]))
    page.bars("errors", "test MAE over that of evoforecast", errors.div(ours.mae[errors.index], axis=0))
    page.text(
        "## Seconds allowed and taken",
        "The allowance is for tuning or training, and the time taken includes the final fit and the forecasts. "
        "Ridge has nothing to spend it on, and AutoGluon stops when its models are done.",
    )
    page.table(pd.concat([scores.groupby("task", sort=False).budget.first().rename("allowed"), seconds], axis=1))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
