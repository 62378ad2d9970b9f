"""Default runs on three large panels, beside contests' winners and a release that searched at length."""

import sys
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from experiments.recording import benchmark

TASKS = {
    "wind-farms": ("pinball", {"quantiles": 99, "metric": "pinball"}),
    "m4-hourly": ("smape", {}),
    "load-zones": ("mae", {}),
}
LONG_SEARCH = {"wind-farms": (0.03808, 592), "m4-hourly": (8.327, 314), "load-zones": (3688, 419)}
"""The score and the seconds of commit dcfd868, from its own results page."""
GEFCOM_WINNER = 0.0374
"""Hong et al. (2016), as transcribed in greenlytics/mqe-forecast."""


def scored(lab, task):
    score, settings = TASKS[task]
    run, cost = lab.metered(task, task, pooled=True, **settings)
    means = run.leaderboard.groupby("model")[score].mean()
    effect = (run.analysis["search_effect"] or {}).get("change", 0.0)
    row = {
        "task": task,
        "score": score,
        "ours": means[run.analysis["champion"]],
        "seasonal naive": means["seasonal-naive"],
    }
    return row | {"effect of the search, %": 100 * effect} | cost


def measure(lab):
    return {"scores": pd.DataFrame(scored(lab, task) for task in lab.chosen(TASKS))}


def describe(page, scores):
    page.text(
        "# Large panels",
        "Pooled runs at default effort, with one seed, on GEFCom2014's ten wind farms, M4's 414 hourly series and "
        "GEFCom2012's twenty zones. The networks of large panels were chosen on spans before the first two's test "
        "spans, and earlier test figures were known, so these are not blind.",
        "The wind farms are forecast a month ahead at 99 levels and refitted monthly, in twelve equal spans where the "
        f"contest had calendar months. Its winner scored {GEFCOM_WINNER}. The effect of the search is the change in "
        "the test MAE that the networks bred on the panel itself have made.",
    )
    page.table(scores)
    errors, seconds = map(list, zip(*map(LONG_SEARCH.get, scores.task), strict=True))
    page.text(
        "Commit dcfd868 gave each network 60 trials. Its figures are from its own page, and so its seconds are from "
        "another machine. Such machines have differed by more than half in speed, so the ratio of times is rough."
    )
    page.table(
        scores[["task"]].assign(**{"error over its": scores.ours / errors, "time over its": scores.seconds / seconds})
    )


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
