"""What quick effort gives, what a long horizon costs, and evolution beside random search."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import pandas as pd
from scipy.stats import gmean

from experiments.benchmarks.accuracy import REFERENCES, with_mean
from experiments.recording import benchmark

QUICK_TRIALS = 24
FOUR_WEEKS = 672


def line(run, model):
    return run.leaderboard.set_index("model").loc[model]


def measure(lab):
    rows = []
    for seed in range(lab.seeds):
        for task in REFERENCES.index:
            quick = {"effort": "quick", "seed": seed}
            run, cost = lab.metered(task, f"{task}-{seed}", **quick)
            row = {"task": task, "seed": seed, "mae": line(run, run.champion).mae, **cost}
            for method, search in (("genetic", {}), ("random", {"method": "random", "trials": QUICK_TRIALS})):
                alone = line(
                    lab.run_task(task, f"{task}-{method}-{seed}", model={"ga-mlp": {"search": search}}, **quick),
                    "ga-mlp",
                )
                row |= {f"{method}_mae": alone.mae, f"{method}_seconds": alone.seconds}
            rows.append(row)
    horizons = [
        {"horizon": horizon} | lab.metered("load-southeast", name, horizon=horizon, effort="quick", seed=0, **stride)[1]
        for horizon, name, stride in ((24, "load-southeast-0", {}), (FOUR_WEEKS, "four-weeks", {"stride": None}))
    ]
    return {"scores": pd.DataFrame(rows), "horizons": pd.DataFrame(horizons)}


def describe(page, scores, horizons):
    means = scores.groupby("task", sort=False).mean()
    page.text(
        "# Quick effort",
        f"Seeds: {scores.seed.nunique()}. The champion's test MAE is set beside that of release 0.1 at standard "
        "effort. "
        f"`ga-mlp` also runs alone, once with its genetic search and once with {QUICK_TRIALS} random trials, which "
        "are as "
        "many and race alike. Only the genetic search has starting points, so this shows what the whole recipe gains.",
    )
    ratios = pd.DataFrame({
        "MAE over release 0.1": means.mae / REFERENCES.release_champion_mae,
        "genetic over random, MAE": means.genetic_mae / means.random_mae,
        "genetic over random, work": means.genetic_seconds / means.random_seconds,
    }).loc[means.index]  # fmt: skip
    page.table(with_mean(ratios).join(means[["mae", "seconds"]]))
    page.text(
        "## A long horizon",
        f"On four years of hourly load, four weeks ahead take {gmean(horizons.seconds[1:]) / horizons.seconds[0]:.2f} "
        "times as long as a day ahead.",
    )
    page.table(horizons)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
