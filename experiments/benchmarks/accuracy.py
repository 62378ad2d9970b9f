"""The default run's point and quantile accuracy, beside other tools' and that of models without a search."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import json

import numpy as np
import pandas as pd
from scipy.stats import gmean

from experiments.recording import benchmark

REFERENCES = pd.read_csv(Path(__file__).with_name("references.csv"), index_col="task")
WEEKLY = ["pld-north", "pld-northeast", "pld-southeast", "pld-south"]
TIMED = "load-southeast"
KEPT = ["model", "champion", "validation_mae", "mae", "pinball", "coverage_80", "coverage_95"]


def quarters(run):
    """The champion's lowest and highest coverage over the calendar quarters that the test span holds most of."""
    rows = run.backtest[run.backtest.model == run.champion].dropna(subset="actual")
    inside = rows.actual.between(rows.lower_80, rows.upper_80).groupby(rows.time.dt.to_period("Q"))
    covered = 100 * inside.mean()[inside.size() > inside.size().max() / 2]
    return {"lowest_quarter": covered.min(), "highest_quarter": covered.max()}


def training_share(run):
    trials = [json.loads(line) for line in (run.folder / "trials.jsonl").read_text().splitlines()]
    own = [trial for trial in trials if trial.get("search", "").startswith("ga-")]
    return sum(trial["details"].get("training_seconds", 0) for trial in own) / sum(trial["seconds"] for trial in own)


def measure(lab):
    boards = []
    for seed in range(lab.seeds):
        for task in [*REFERENCES.index, *WEEKLY]:
            run, cost = lab.metered(task, f"{task}-{seed}", seed=seed)
            board, cost = run.leaderboard[KEPT], (cost | {"training": training_share(run)} if task == TIMED else {})
            if task not in WEEKLY:
                fixed = lab.run_task(task, f"{task}-mlp-{seed}", seed=seed, models="mlp").leaderboard
                board = pd.concat([board, fixed.loc[fixed.model == "mlp", KEPT].assign(champion=False)])
            boards.append(board.assign(task=task, seed=seed, **cost, **quarters(run)))
    return {"scores": pd.concat(boards)}


def with_mean(ratios):
    return pd.concat([ratios, ratios.apply(lambda own: gmean(own.dropna())).to_frame("geometric mean").T]).rename_axis(
        "task"
    )


def describe(page, scores):
    champions = scores[scores.champion].groupby("task", sort=False).mean(numeric_only=True)
    errors = scores.pivot_table("mae", "task", "model", sort=False)
    own, hourly = champions.loc[REFERENCES.index], REFERENCES.lightgbm_pinball.notna()
    page.text(
        "# Accuracy of the default run",
        f"The champion is chosen on validation and fitted once. Seeds: {scores.seed.nunique()}. Defaults were "
        "chosen on "
        "spans before the test spans, but the figures are not blind: release 0.1's test errors were known, and "
        "`ga-direct` was added after a first measurement on four of the tasks. Data: ONS, CCEE, INMET, "
        "Lago et al. (2021), ENTSO-E and GEFCom2014. For load, observed temperature stands in for a weather forecast, "
        "which flatters every model.",
        "## Point forecasts",
        "Test MAE, and its ratio to three references that were measured apart from this script, on the same origins: "
        "the best other tool (ridge, tuned LightGBM, mlforecast, N-HiTS or AutoGluon), release 0.1's `greedy` of "
        "`linear`, `mlp` and `lstm` without any search, and that release's champion.",
    )
    ratios = pd.DataFrame({
        "over best other": (own.mae / REFERENCES.best_other_mae)[hourly],
        "over no search": own.mae / REFERENCES.no_search_mae,
        "over release 0.1": own.mae / REFERENCES.release_champion_mae,
        "ga-mlp over mlp": (errors["ga-mlp"] / errors["mlp"]).dropna(),
    }).loc[REFERENCES.index]  # fmt: skip
    page.table(with_mean(ratios).assign(mae=own.mae)[["mae", *ratios.columns]])
    page.bars("accuracy", "the champion's test MAE over each reference", ratios.iloc[:, :3])
    page.text(
        "## Quantiles",
        "Pinball loss over the deciles, beside that of LightGBM tuned by Optuna, and the coverage of the intervals. "
        "Solar's nights lie on its bound, so they count as covered.",
    )
    quarterly = pd.DataFrame({"80%, lowest quarter": own.lowest_quarter, "80%, highest quarter": own.highest_quarter})
    quantiles = with_mean((own.pinball / REFERENCES.lightgbm_pinball)[hourly].to_frame("over LightGBM"))
    page.table(quantiles.join(own[["pinball", "coverage_80", "coverage_95"]]).join(quarterly))
    page.text(
        "## Weekly prices",
        "Test MAE over that of `naive`. These test spans hold a spike unlike anything before them. They are not "
        "blind: after a first measurement, short series lost the genes for a shorter history and for rescaling.",
    )
    weekly = errors.loc[WEEKLY, ["ga-mlp", "ga-lstm"]].assign(Champion=champions.mae).div(errors.naive[WEEKLY], axis=0)
    page.table(with_mean(weekly).join(champions.coverage_80))
    load = champions.loc[TIMED]
    page.text(
        "## Cost",
        f"The run on {TIMED}, which has four years of hours, takes {load.seconds:.0f} s and {load.gigabytes:.1f} GB. "
        f"Training is {load.training:.0%} of its network searches' time.",
    )
    page.text("## Test MAE of every model")
    page.table(errors.T.replace(np.inf, np.nan))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
