"""The default run on check tasks that are cut to a few weeks of history."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import warnings

import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import gmean

from experiments.recording import benchmark
from experiments.wide.cached import cached_backtest, forecast_table
from experiments.wide.scoring import pinball_losses, without_nights

WEEKS, WEEKS_TESTED = (2, 4, 8), 4
WIDE_TASKS = ("op-carolinas", "op-norway", "load-france", "gefcom14-price")
RECENT_TASKS = ("op-poland", "load-brazil", "imbalance-britain", "wind-finland", "carbon-britain", "daily-gas")


def scored(lab, name, weeks):
    # Each length has a test span of its own.
    settings = lab.task(name)
    test_start = pd.Timestamp(settings["test_start"]) + pd.Timedelta(weeks=WEEKS_TESTED * WEEKS.index(weeks))
    times = {"start": -weeks, "test_start": 0, "end": WEEKS_TESTED}
    settings |= {key: str(test_start + pd.Timedelta(weeks=shift)) for key, shift in times.items()}
    with warnings.catch_warnings(action="ignore"):
        tested = cached_backtest(lab.task_file(name), settings, lab.runs / name)
    ours, naive = (
        forecast_table(tested, model).dropna(subset="actual")
        for model in (tested.tuning.leaderboard.champion, "seasonal-naive")
    )
    rows = without_nights(ours)
    covered = 100 * rows.actual.between(rows.lower_80, rows.upper_80).mean()
    return {
        "task": name,
        "weeks": weeks,
        "coverage_80": covered,
        "pinball": pinball_losses(ours).mean() / pinball_losses(naive).mean(),
    }


def measure(lab):
    tasks = [*((lab.wide, name) for name in WIDE_TASKS), *((lab.recent, name) for name in RECENT_TASKS)]
    return {"scores": pd.DataFrame(Parallel(-1)(delayed(scored)(*task, weeks) for task in tasks for weeks in WEEKS))}


def describe(page, scores):
    page.text(
        "# Short histories",
        f"Ten check tasks, cut to so many weeks of history and then tested for {WEEKS_TESTED} weeks, with the default "
        "run's refits and without a pretrained member. The constants were chosen on the training tasks, cut likewise. "
        "So short a test gives one task's coverage a chance error of several points.",
    )
    summary = scores.groupby("weeks").agg(coverage_80=("coverage_80", "mean"), ratio=("pinball", gmean))
    within = scores.coverage_80.between(74, 86).groupby(scores.weeks).sum()
    page.table(
        summary.rename(columns={"ratio": "pinball loss over seasonal naive's"}).assign(
            **{"tasks within 74-86%": within}
        )
    )
    page.text("The % of values within the 80% interval:")
    page.table(scores.pivot(index="task", columns="weeks", values="coverage_80").add_suffix(" weeks"))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
