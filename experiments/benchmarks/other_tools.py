"""Other tools on the same origins, each with the covariates and more than the default run's time.

Their scores do not depend on this package, so stored ones are kept. `--only` names the tools to measure anew.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import datetime

import numpy as np
import pandas as pd

from evoforecast import AutoForecaster
from evoforecast.ensemble.quantiles.levels import DECILES
from evoforecast.models.metrics import Reference, mean_present, pinball, score
from experiments.meters import stopwatch
from experiments.page import Page, with_geometric_mean
from experiments.recording import benchmark
from experiments.rivals import RIVALS, backtest_rival
from experiments.tasks import CREDITS, HOURLY, MAIN, TIMED

SECONDS, FEW_SECONDS = 170, 15
"""What a tool is allowed: several times a default run's time, and for the plot also about a quick run's."""
PLOTTED_TASKS = (TIMED, "price-de-2024")
PLOTTED_TOOLS = ("mlforecast", "AutoGluon")
PLOTTED_EFFORTS = ("quick", "standard")


def our_results(accuracy):
    return accuracy.query("champion and effort == 'standard'").groupby("task").mean(numeric_only=True)


def scored(lab, rival, task, seconds, seed):
    print(f"Running {rival} on {task}", flush=True)
    actual, forecasts, taken = backtest_rival(lab, rival, task, seconds, seed)
    has_deciles = forecasts.shape[-1] == len(DECILES)
    errors = score(actual, forecasts[..., forecasts.shape[-1] // 2], Reference(np.nan, np.nan))
    loss = mean_present(pinball(actual, forecasts, DECILES)) if has_deciles else np.nan
    found = {"mae": errors["mae"], "pinball": loss, "budget": seconds, "seconds": taken}
    return {"task": task, "tool": rival, "seed": seed} | found | {"date": str(datetime.date.today())}


def measured_scores(lab, rivals, tasks, seconds, seeds):
    cases = [(rival, task, seconds, seed) for seed in range(seeds) for rival in rivals for task in tasks]
    return pd.DataFrame(lab.kept("-".join(map(str, case)), scored, lab, *case) for case in cases)


def timed_fit(lab, task, effort):
    settings = lab.task(task)
    data = lab.read(task)
    training = data[data.time < pd.Timestamp(settings.pop("test_start"))]
    seconds, _ = stopwatch(AutoForecaster(effort=effort, **settings).fit, training)
    return {"task": task, "effort": effort, "seconds": seconds}


def measure(lab):
    stored = lab.scores_to_keep("other-tools", "tool", RIVALS)
    anew = [rival for rival in RIVALS if rival not in set(stored.tool)]
    fits = [(task, effort) for task in PLOTTED_TASKS for effort in PLOTTED_EFFORTS]
    return {
        "scores": pd.concat([stored, measured_scores(lab, anew, MAIN, SECONDS, lab.seeds)]),
        "brief": measured_scores(lab, PLOTTED_TOOLS, PLOTTED_TASKS, FEW_SECONDS, 1)
        if anew
        else Page(lab.results / "other-tools").scores_of("other-tools", "brief"),
        "fits": pd.DataFrame(lab.kept("-".join(case), timed_fit, lab, *case) for case in fits),
    }


def describe_error_against_time(page, scores, fits):
    errors = page.scores_of("accuracy").query("champion").groupby(["task", "effort"], as_index=False).mae.mean()
    ours = fits.merge(errors).assign(tool="evoforecast")
    theirs = scores[scores.tool.isin(PLOTTED_TOOLS)].assign(seconds=lambda rows: rows.budget)
    points = pd.concat([ours, theirs]).sort_values("seconds")
    page.text(
        "## Error against time",
        "Our seconds are those of `AutoForecaster.fit`, at quick and at standard effort. The others' are only what "
        "they were allowed for tuning or training, which is less than they took.",
    )
    with page.plot("time", "Test MAE against seconds", len(PLOTTED_TASKS)) as panels:
        for axes, task in zip(panels, PLOTTED_TASKS, strict=True):
            for tool in ("evoforecast", *PLOTTED_TOOLS):
                line = points[(points.task == task) & (points.tool == tool)]
                axes.plot(line.seconds, line.mae, marker="o", label=tool)
            axes.set(title=task, xlabel="seconds on two cores", ylabel="test MAE", xlim=0, ylim=0)
    page.table(ours[["task", "effort", "seconds", "mae"]])


def describe(page, scores, brief, fits):
    ours = our_results(page.scores_of("accuracy"))
    errors, losses, seconds = (
        scores.pivot_table(name, "task", "tool", sort=False) for name in ("mae", "pinball", "seconds")
    )
    page.text(
        "# Other tools",
        "Each tool is fitted once before the test span and forecasts from the same origins as [the default run]"
        "(../accuracy/README.md), whose caveats hold here too. It gets the same covariates and holidays, and may tune "
        "itself for the time in the last table, which is several times what that whole run takes. Unlike the default "
        "champion, none corrects itself from its later errors. "
        "Their [code and locked versions](../../experiments/README.md#other-tools) are in this repository. "
        f"Seeds: {scores.seed.nunique()}. {CREDITS}",
        "AutoGluon's set-up is not blind: it was chosen with a test figure on solar power known.",
        f"The tools' scores in the tables do not depend on evoforecast, and are kept from {scores.date.min()}.",
        "## Test MAE",
    )
    page.table(errors.assign(evoforecast=ours.mae)[["evoforecast", *errors]])
    page.text("## The default run over the best other tool")
    ratios = pd.DataFrame({"MAE": ours.mae / errors.min(axis=1), "pinball loss": ours.pinball / losses.min(axis=1)})
    page.table(with_geometric_mean(ratios.loc[HOURLY]))
    page.bars("errors", "test MAE over that of evoforecast", errors.div(ours.mae[errors.index], axis=0))
    describe_error_against_time(page, pd.concat([scores, brief]), fits)
    page.text(
        "## Seconds allowed and taken",
        "The allowance is for tuning or training, and the time taken includes the final fit and the forecasts. "
        "Ridge has nothing to spend it on, and AutoGluon stops when its models are done.",
    )
    page.table(
        pd.concat([scores.groupby("task", sort=False).budget.min().rename("allowed, at least"), seconds], axis=1)
    )


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
