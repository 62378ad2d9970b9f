"""Method D: boosted trees and forests for daily load, over four months and two strategies."""

from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent


def spans(month: pd.Period, strategy: str) -> dict:
    horizon = 1 if strategy == "1-step" else month.days_in_month
    dates = {"validation_start": (month - 1).start_time, "test_start": month.start_time, "end": month.end_time}
    return {key: str(time.date()) for key, time in dates.items()} | {"horizon": horizon, "stride": horizon}


def measure(lab):
    rows = []
    for month in pd.read_csv(HERE / "published.csv").month.unique()[-1 if lab.toy else 0 :]:
        for strategy in ("1-step", "N-steps"):
            settings, name = spans(pd.Period(month), strategy), f"{month}-{strategy}"
            trees = lab.run(HERE / "daily.toml", name, **settings).leaderboard
            default = lab.run_default(HERE / "daily.toml", f"{name}-default", **settings).leaderboard
            both = pd.concat([trees[trees.model != "naive"], default[default.champion].assign(model="default run")])
            rows.append(both[["model", "validation_mae", "mae", "mape"]].assign(month=month, strategy=strategy))
    return {"scores": pd.concat(rows)}


def describe(page, scores):
    published = pd.read_csv(HERE / "published.csv")
    table = scores.pivot_table("mape", ["strategy", "model"], "month")
    table = table.assign(
        mean=table.mean(axis=1), **{"Study's mean": published.groupby(["strategy", "model"]).study.mean()}
    )
    ours = table["mean"].unstack()[["xgboost", "forest"]].min(axis=1)
    theirs = table["Study's mean"].unstack().min(axis=1)
    page.text(
        "# Method D: trees for daily load",
        "MAPE (%) of daily mean ONS Southeast load, with São Paulo's mean temperature (INMET) taken as known. 1-step "
        "is fed each day's actual value; N-steps forecasts the whole month from its own forecasts.",
    )
    page.table(table)
    page.text(
        f"A day ahead, the better of the two models has a mean of {ours['1-step']:.2f}%, against the study's "
        f"{theirs['1-step']:.2f}%. A month ahead it has {ours['N-steps']:.2f}%, against {theirs['N-steps']:.2f}%.",
        "The study picked each configuration on the month that it reports; here it is picked on the month before. "
        "The study also had minimum and maximum temperature and sunshine. Data starts in April, so a weekday's model "
        "for June learns from two months.",
        "The study's figures:",
    )
    page.table(published.pivot_table("study", ["strategy", "model"], "month"))
    page.bars("mape", "mean MAPE, %", table["mean"].unstack().T)
