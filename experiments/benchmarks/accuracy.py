"""The default run's point and quantile accuracy, and what the search adds to it."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import json

import pandas as pd

from experiments.page import spread, with_geometric_mean
from experiments.recording import benchmark
from experiments.tasks import CREDITS, HOURLY, MAIN, TIMED, WEEKLY

KEPT = ["model", "champion", "validation_mae", "mae", "pinball", "coverage_80", "coverage_95", "seconds"]
RANDOM_TRIALS = 80
"""They cost about what the genetic search's 60 do, since that breeds larger networks."""
UNEVOLVED = {
    "model": {"random-mlp": {"kind": "ga-mlp", "search": {"method": "random", "trials": RANDOM_TRIALS}}},
    "committee": {
        "no-search": {"kind": "greedy", "members": ["linear", "mlp", "lstm"]},
        "no-search-adaptive": {"kind": "adaptive", "members": ["linear", "mlp", "lstm"]},
    },
}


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
        for task in [*MAIN, *WEEKLY]:
            run, cost = lab.metered(task, f"{task}-{seed}", seed=seed)
            board = run.leaderboard[KEPT]
            if task in MAIN:
                others = lab.run_task(task, f"{task}-unevolved-{seed}", seed=seed, **UNEVOLVED).leaderboard
                board = pd.concat([board, others.loc[~others.model.isin(board.model), KEPT].assign(champion=False)])
            facts = {f"run_{name}": value for name, value in cost.items()} | quarters(run)
            boards.append(board.assign(task=task, seed=seed, training=training_share(run), **facts))
    return {"scores": pd.concat(boards)}


def describe_search(page, scores, champions):
    errors, work = (scores.pivot_table(name, "task", "model").loc[MAIN] for name in ("mae", "seconds"))
    own = champions.mae.mean()[MAIN]
    page.text(
        "## What the search adds",
        "Test MAE, as the mean and any range over the seeds, and ratios of those means. *No search* is the `greedy` "
        "committee of the fixed `linear`, `mlp` and `lstm`. Their `adaptive` committee corrects itself as the champion "
        "does, so the ratio to that is what is owed to the searches and the further models.",
    )
    ratios = pd.DataFrame({
        "champion over no search": own / errors["no-search"],
        "over no search, adaptive": own / errors["no-search-adaptive"],
    })  # fmt: skip
    page.table(with_geometric_mean(ratios).assign(mae=champions.mae.agg(spread))[["mae", *ratios]])
    page.text(
        f"Below, `ga-mlp` stands beside the fixed `mlp`, and beside {RANDOM_TRIALS} random trials in its own space, "
        "which race alike and are averaged alike. Only the genetic search has starting points."
    )
    networks = pd.DataFrame({
        "ga-mlp over mlp": errors["ga-mlp"] / errors["mlp"],
        "random search over mlp": errors["random-mlp"] / errors["mlp"],
        "work, ga-mlp over random search": work["ga-mlp"] / work["random-mlp"],
    })  # fmt: skip
    page.table(with_geometric_mean(networks))
    wins = (errors["random-mlp"] < errors["ga-mlp"]).sum()
    page.text(
        f"Random search has the lower error on {wins} of the {len(MAIN)} tasks. Work is the workers' seconds, which "
        "vary with the machine's load, so take its ratios as rough."
    )
    page.bars(
        "accuracy",
        "test MAE, % below that of mlp",
        100 - 100 * networks.iloc[:, :2].set_axis(["ga-mlp", "random search"], axis=1),
    )


def describe(page, scores):
    champions = scores[scores.champion].groupby("task", sort=False)
    means, errors = champions.mean(numeric_only=True), scores.pivot_table("mae", "task", "model", sort=False)
    page.text(
        "# Accuracy of the default run",
        f"The champion is chosen on validation and fitted once. Seeds: {scores.seed.nunique()}. [Other tools]"
        f"(../other-tools/README.md) have a page of their own. {CREDITS}",
        "**The figures are not blind.** Defaults were chosen on spans before the test spans and on other series, but "
        "earlier test errors on all these tasks were known. They prompted `ga-direct`, the `adaptive` committee, the "
        "way that finalists are picked, a wider population for long histories, a starting point for solar power, and "
        "fewer genes for short series.",
    )
    describe_search(page, scores, champions)
    page.text(
        "## Quantiles",
        "The champion's pinball loss over the deciles, and the coverage of its intervals. Solar's nights lie on its "
        "bound, so they mostly count as covered.",
    )
    titles = {"lowest_quarter": "80%, lowest quarter", "highest_quarter": "80%, highest quarter"}
    page.table(means.loc[HOURLY, ["pinball", "coverage_80", "coverage_95", *titles]].rename(columns=titles))
    page.text(
        "## Weekly prices",
        "Test MAE over that of `naive`, and the highest such ratio of an evolved network in any seed. These test spans "
        "hold a spike unlike anything before them.",
    )
    weekly = errors.loc[WEEKLY, ["ga-mlp", "ga-lstm"]].assign(Champion=means.mae).div(errors.naive[WEEKLY], axis=0)
    worst = scores[scores.model.str.startswith("ga-")].groupby("task").mae.max() / errors.naive
    page.table(with_geometric_mean(weekly).assign(**{"worst network": worst[WEEKLY]}).join(means.coverage_80))
    page.text(
        "## Cost",
        f"Whole runs (seeds timed: {champions.run_seconds.count()[TIMED]}), and the share of the network searches' "
        f"time that is training. {TIMED} has four years of hours.",
    )
    costs = {"seconds": means.run_seconds, "gigabytes": means.run_gigabytes, "training, %": 100 * means.training}
    page.table(pd.DataFrame(costs).loc[MAIN])
    page.text("## Test MAE of every model")
    page.table(errors.T)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
