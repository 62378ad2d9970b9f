"""Each effort's error and time on six long series, beside published forecasts."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import numpy as np
import pandas as pd

from evoforecast.ensemble.quantiles.levels import DECILES, quantile_name
from evoforecast.models.metrics import pinball
from experiments.page import spread, with_geometric_mean
from experiments.recording import benchmark
from experiments.releases import timed_run
from experiments.tasks import CREDITS, MAIN, WEEKLY

KEPT = ["model", "champion", "mae", "pinball", "coverage_80", "coverage_95"]
THOROUGH = ("price-de-2024", "solar-farm")
PUBLISHED_PRICES = ("price-np", "price-de")
FEV_TASKS, FEV_SEASON = ("fev-np", "fev-de", "fev-gfc14"), 24
FEV_PUBLISHED = {"TiRex-2": (0.6120, 0.4880, 0.3684), "Chronos-2": (0.6581, 0.4911, 0.4301)}
"""fev-bench's own results (autogluon/fev) for `epf_np`, `epf_de` and `proenfo_gfc14`."""


def scored(lab, task, effort, seed):
    run, cost = timed_run(lab, task, f"{task}-{effort}-{seed}", seed=seed, refit_every=0, effort=effort)
    effect = (run.analysis.get("search_effect") or {}).get("change", 0.0)
    return run.leaderboard[KEPT].assign(task=task, effort=effort, seed=seed, search_effect=effect, **cost)


def scaled_quantile_loss(lab, task):
    values = pd.read_csv(lab.task_file(task), index_col="time", parse_dates=True).y
    run, losses = lab.run_task(task, task), []
    for origin, window in run.backtest[run.backtest.model == run.champion].groupby("origin"):
        quantiles = window[[quantile_name(level) for level in DECILES]].to_numpy()
        scale = values[:origin].diff(FEV_SEASON).abs().mean()
        losses.append(2 * np.nanmean(pinball(window.actual.to_numpy(), quantiles, DECILES)) / scale)
    return np.mean(losses)


def published_prices(lab, task):
    path = lab.file(f"published/Forecasts_{task[-2:].upper()}_DNN_LEAR_ensembles.csv")
    theirs = pd.read_csv(path, index_col=0)
    errors = theirs[["DNN Ensemble", "LEAR Ensemble"]].sub(theirs["Real price"], axis=0).abs().mean()
    return {"task": task, **errors}


def measure(lab):
    for task in ("solar-farm", "pld-north"):  # Kernels are compiled once after installing, which is not timed.
        lab.run_task(task, f"{task}-compiling", effort="quick")
    runs = [(task, effort, seed) for seed in range(lab.seeds) for effort in ("standard", "quick") for task in MAIN]
    runs += [(task, "standard", 0) for task in WEEKLY]
    runs += [(task, "thorough", 0) for task in THOROUGH]
    return {
        "scores": pd.concat(scored(lab, *run) for run in runs),
        "fev": pd.DataFrame(
            {"task": FEV_TASKS, "evoforecast": [scaled_quantile_loss(lab, task) for task in FEV_TASKS]}
        ),
        "prices": pd.DataFrame(published_prices(lab, task) for task in PUBLISHED_PRICES),
    }


def describe_efforts(page, champions):
    errors, seconds, memory = (
        champions.pivot_table(name, "task", "effort").loc[MAIN] for name in ("mae", "seconds", "gigabytes")
    )
    standard = champions[champions.effort == "standard"].groupby("task")
    first_seed = champions[champions.seed == 0].pivot_table("mae", "task", "effort").loc[MAIN]
    ratios = {
        "quick over standard": errors.quick / errors.standard,
        "thorough over standard": first_seed.thorough / first_seed.standard,
        "with over without the search": 1 + standard.search_effect.mean()[MAIN],
    }
    page.text(
        "## Error",
        "The test MAE at standard effort, with its range if there are several seeds, and ratios. `thorough` has one "
        "seed and two tasks. The last column is what the search on the series adds at standard effort.",
    )
    page.table(with_geometric_mean(pd.DataFrame(ratios)).assign(mae=standard.mae.agg(spread))[["mae", *ratios]])
    page.text("## Time", "Seconds of whole runs, imports included.")
    page.table(seconds[["quick", "standard", "thorough"]].assign(**{"GB, standard": memory.standard}))


def describe(page, scores, fev, prices):
    champions = scores[scores.champion]
    means = champions[champions.effort == "standard"].groupby("task", sort=False).mean(numeric_only=True)
    errors = scores[scores.effort == "standard"].pivot_table("mae", "task", "model", sort=False)
    page.text(
        "# Accuracy and time on six long series",
        f"The champion is chosen on validation and fitted once (`--refit-every 0`). Seeds: {scores.seed.nunique()}. "
        f"[Other tools](../other-tools/README.md) have a page of their own. {CREDITS}",
        "**The figures are not blind.** The portfolio was not evolved on these tasks. But their spans before the test "
        "span informed the design, and earlier test errors on all of them were known.",
    )
    describe_efforts(page, champions)
    page.text(
        "## Quantiles",
        "At standard effort. Solar's nights lie on its bound, so they are nearly always covered. The rule that takes "
        "an interval to a nearby bound was made with this task's test coverage known.",
    )
    page.table(means.loc[MAIN, ["pinball", "coverage_80", "coverage_95"]])
    page.text(
        "## Published price forecasts",
        "Test MAE. The ensembles of Lago, Marcjasz, De Schutter and Weron (2021) were recalibrated daily.",
    )
    page.table(prices.set_index("task").assign(evoforecast=means.mae))
    page.text(
        "## fev-bench",
        "The last 20 windows of three of its tasks, beside its scores of two pretrained models. The score is twice the "
        "pinball loss over the deciles, over the mean absolute 24-step change before the window. One seed. "
        "[Two more of its tasks](../wide/README.md#contests) are among the wide ones.",
    )
    page.table(with_geometric_mean(fev.set_index("task").assign(**FEV_PUBLISHED)))
    page.text(
        "## Weekly prices",
        "These test spans hold a spike unlike anything before them. One seed; above 1 is a loss. The champion "
        "[mixes in](../../docs/committees.md#the-adaptive-committee) the MLP's quantiles, and the next table shows "
        "where that network goes wrong.",
    )
    page.table(with_geometric_mean((means.mae / errors.naive)[WEEKLY].to_frame("over_naive")).join(means.coverage_80))
    page.text("## Test MAE of every model")
    page.table(errors.T)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
