"""Method E: a year of hourly load from the streaming forest."""

from pathlib import Path

import pandas as pd
from scipy.stats import gmean

from experiments.e_year_ahead.other_years import other_years

EXPERIMENT = Path(__file__).with_name("year.toml")
PUBLISHED = {"hourly": 1.57, "daily mean": 0.87, "daily peak": 1.01}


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
    shown[f"default run ({default.champion})"] = (default, default.champion)
    scores = [{"model": title} | row for title, pair in shown.items() for row in _errors(*pair)]
    groups = forest.analysis["breakdown"]["groups"]
    calendar = [
        {"by": by, "group": name, "model": forest.champion} | row
        for by, group in groups.items()
        for name, row in group.items()
    ]
    return {"scores": pd.DataFrame(scores), "calendar": pd.DataFrame(calendar), "years": other_years(lab)}


def describe(page, scores, calendar, years):
    hourly = scores.set_index(["model", "figure"]).loc["stream-forest", "hourly"]
    page.text(
        "# Method E: a year ahead with the streaming forest",
        "ONS Southeast load, trained from January 2002 to April 2005, and the next year forecast at once. Errors are "
        "percentages, and a positive bias means too high. The study used one utility's private quarter-hourly load.",
    )
    page.table(scores.assign(**{"Study's MAPE": scores.figure.map(PUBLISHED).where(scores.model == "stream-forest")}))
    page.text(
        f"Hourly MAPE is {hourly.mape:.2f}%, with a bias of {hourly.bias:.2f}%. Most of the error is in the level "
        "of whole days, which follows weather that nobody knows a year ahead.",
        "`stream-forest` is the published preset. The default run also has `amend_level`: a smooth yearly shape, and a "
        f"start from the latest weeks. The evidence is [{len(years)} forecasts](years.csv) of 2004-05 and "
        f"2018-19 in four subsystems. There it lowers the MAPE of {(years.amended < years.plain).sum()}, "
        f"and their geometric mean is {gmean(years.amended / years.plain):.3f} of that without it. "
        "The default run's figure for this year is not blind.",
        "Speed and the ablation are in [the speed benchmark](../speed/README.md#the-streaming-forest).",
        f"## Errors of `{calendar.model.iloc[0]}` through the calendar",
    )
    for by in ("month", "day type"):
        page.bars(by.replace(" ", "-"), f"% by {by}", calendar[calendar.by == by].set_index("group")[["error", "bias"]])
