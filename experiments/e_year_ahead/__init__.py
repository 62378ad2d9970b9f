"""Method E: a year of hourly load from the streaming forest."""

from pathlib import Path

import pandas as pd

EXPERIMENT = Path(__file__).with_name("year.toml")
PUBLISHED = {"hourly": 1.57, "daily mean": 0.87, "daily peak": 1.01}
UNAMENDED = {"stream-forest": {"preset": "published", "settings": {"amend_level": False}}}


def _errors(run, model):
    rows = run.backtest[run.backtest.model == model].query("actual > 0").set_index("time")[["actual", "forecast"]]
    days = rows.groupby(rows.index.date)
    for figure, values in zip(PUBLISHED, (rows, days.mean(), days.max()), strict=True):
        error = 100 * (values.forecast / values.actual - 1)
        yield {"figure": figure, "mape": error.abs().mean(), "bias": error.mean()}


def measure(lab):
    forest, default = (
        lab.run(EXPERIMENT, "published"),
        lab.run_default(EXPERIMENT, "default", **({"horizon": 24} if lab.toy else {})),
    )
    shown = {name: (forest, name) for name in ("stream-forest", "seasonal-naive")}
    shown["stream-forest, without amend_level"] = (lab.run(EXPERIMENT, "unamended", model=UNAMENDED), "stream-forest")
    shown[f"default run ({default.champion})"] = (default, default.champion)
    scores = [{"model": title} | row for title, pair in shown.items() for row in _errors(*pair)]
    groups = forest.analysis["breakdown"]["groups"]
    calendar = [
        {"by": by, "group": name, "model": forest.champion} | row
        for by, own in groups.items()
        for name, row in own.items()
    ]
    return {"scores": pd.DataFrame(scores), "calendar": pd.DataFrame(calendar)}


def describe(page, scores, calendar):
    own = scores.set_index(["model", "figure"]).loc["stream-forest", "hourly"]
    page.text(
        "# Method E: a year ahead with the streaming forest",
        "ONS Southeast load, trained from January 2002 to April 2005, and the next year forecast at once. Errors are "
        "percentages, and a positive bias means too high. The study used one utility's private quarter-hourly load.",
    )
    page.table(scores.assign(**{"Study's MAPE": scores.figure.map(PUBLISHED).where(scores.model == "stream-forest")}))
    page.text(
        f"Hourly MAPE is {own.mape:.2f}%, with a bias of {own.bias:.2f}%. Most of the error is in the level of whole "
        "days, which follows weather that nobody knows a year ahead.",
        "The figure is not blind. The forest's smooth yearly shape and its start from the latest weeks (`amend_level`) "
        "were chosen on twenty forecasts of 2004-05 and 2018-19 in four subsystems, with an earlier figure for this "
        "year known. The table also has the forest without them.",
        "Speed and the ablation are in [forest-speed](../forest-speed/README.md).",
        f"## Errors of `{calendar.model.iloc[0]}` through the calendar",
    )
    for by in ("month", "day type"):
        page.bars(by.replace(" ", "-"), f"% by {by}", calendar[calendar.by == by].set_index("group")[["error", "bias"]])
