"""Every model and committee on Petrolina's wind, at quick effort."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from evoforecast.planning.model_set import COMMITTEE_KINDS
from evoforecast.presets.registry import BASELINES, model_kinds
from experiments.recording import benchmark


def measure(lab):
    # The streaming forest reads no lags: it is a year-ahead model, and has its own study.
    models = [name for name in (*model_kinds(), *COMMITTEE_KINDS) if name != "stream-forest"]
    run = lab.run_task("wind-petrolina", "run", models=models, effort="quick")
    if run.failures:
        raise RuntimeError(run.failures)
    return {
        "scores": run.leaderboard[["model", "champion", "validation_mae", "mae", "rmse", "coverage_80", "coverage_95"]]
    }


def describe(page, scores):
    board = scores.set_index("model")
    models = board.drop(list(BASELINES))
    page.text(
        "# The whole field on wind",
        "Daily wind speed at Petrolina (INMET), twelve days ahead, at `--effort quick`. "
        f"{(models.mae < board.mae['naive']).sum()} of the {len(models)} models and committees beat `naive`.",
    )
    page.table(scores)
    page.bars("errors", "test MAE, m/s", board.mae.sort_values())


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
