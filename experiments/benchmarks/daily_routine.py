"""Mornings with a ledger: what they cost, an intraday update, and a weather feed that fails."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import os
import shutil
import sqlite3
import subprocess

import pandas as pd
from joblib import Parallel, delayed

import evoforecast
from experiments.benchmarks.scaling import generated
from experiments.meters import stopwatch
from experiments.recording import ROOT, benchmark

GAP, INTRADAY, ORIGINS, SERIES, REPEATS = 14, 6, 20, 200, 3
INTRADAY_TASKS, FEED_TASKS = ("op-carolinas", "op-norway", "load-france"), ("op-carolinas", "load-france")
QUICK, QUIET = {"effort": "quick", "workers": 1}, {"notify": lambda _: None}


def seconds_of(*words, before=lambda: None):
    times = []
    for _ in range(REPEATS):
        before()
        os.sync()
        times.append(
            stopwatch(subprocess.run, [sys.executable, *map(str, words)], cwd=ROOT, check=True, capture_output=True)[0]
        )
    return min(times)


def start_up(lab):
    frame, task = lab.read("load-southeast"), lab.task("load-southeast")
    frame.loc[frame.index[-24:], "y"] = None
    run = evoforecast.run(frame[:-24].assign(y=frame.y[:-48]), out=lab.runs / "model", **task)
    frame[-48:].to_csv(file := lab.runs / "today.csv", index=False)
    return {
        "import pandas": seconds_of("-c", "import pandas"),
        "predict": seconds_of("-m", "evoforecast", "predict", run.folder, file),
    }


def growing_ledger(lab):
    frame, ledger, copy = generated(120 + 366, SERIES), lab.runs / "ledger.sqlite", lab.runs / "copy.sqlite"
    days = (frame.time - frame.time.min()).dt.days - 120
    fitted = evoforecast.AutoForecaster(24, target="y", by="site", pooled=True, effort="quick").fit(frame[days < 0])
    folder, found = fitted.save(lab.runs / "panel"), {}

    def morning(day):
        frame[days == day].to_csv(file := lab.runs / "rows.csv", index=False)
        renew = (lambda: shutil.copy(ledger, copy)) if ledger.exists() else lambda: copy.unlink(missing_ok=True)
        return seconds_of("-m", "evoforecast", "predict", folder, file, "--ledger", copy, before=renew)

    found["first day"] = morning(0)
    for month in range(5):
        fitted.predict(frame[days // 73 == month], ledger=ledger, **QUIET)
    with sqlite3.connect(ledger) as connection:
        copies = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 72)"
        connection.execute(f"{copies} INSERT INTO forecasts SELECT forecasts.* FROM forecasts, n")
    return found | {"after a year": morning(365), "megabytes": ledger.stat().st_size / 1e6}


def at_hand(frame, origin, covariates_until):
    rows = frame[frame.time <= covariates_until]
    return rows.assign(y=rows.y.where(rows.time <= origin))


def models_of(lab, name):
    """The data, the day-ahead model, a way to fit others, and mornings spread over the next 80 days."""
    settings, frame = lab.task(name) | QUICK, lab.read(name)
    start, hour = pd.Timestamp(settings.pop("test_start")), settings["horizon"] // 24
    mornings = start - pd.Timedelta(hours=GAP + 1 / hour) + pd.to_timedelta(range(0, 4 * ORIGINS, 4), "D")

    def fit(until, **changes):
        return evoforecast.AutoForecaster(**settings | changes).fit(frame[frame.time <= until])

    return frame, fit(mornings[0], gap=GAP * hour), fit, mornings, hour


def with_actuals(forecasts, frame):
    rows = pd.concat(forecasts).merge(frame[["time", "y"]].dropna(), on="time")
    return {
        "mae": (rows.forecast - rows.y).abs().mean(),
        "coverage_80": 100 * rows.y.between(rows.lower_80, rows.upper_80).mean(),
    }


def intraday(lab, name):
    frame, day_ahead, fit, mornings, hour = models_of(lab, name)
    noons, steps = mornings + pd.Timedelta(hours=3), {"gap": 0, "horizon": INTRADAY * hour}
    errors = {}
    for title, model in {"day-ahead model": day_ahead, "own model": fit(noons[0], **steps)}.items():
        forecasts = [
            model.predict(at_hand(frame, noon, noon + pd.Timedelta(days=2)), **steps | QUIET) for noon in noons
        ]
        errors[title] = with_actuals(forecasts, frame)["mae"]
    return {"task": name} | errors


def failed_feed(lab, name):
    frame, model, _, mornings, _ = models_of(lab, name)
    rows = []
    for feed, hours in {"whole": 48, "short": GAP + 12, "absent": 0}.items():
        forecasts = [model.predict(at_hand(frame, at, at + pd.Timedelta(hours=hours)), **QUIET) for at in mornings]
        rows.append({"task": name, "feed": feed} | with_actuals(forecasts, frame))
    return rows


def measure(lab):
    feeds = Parallel(-1)(delayed(failed_feed)(lab.wide, name) for name in FEED_TASKS)
    updates = Parallel(-1)(delayed(intraday)(lab.wide, name) for name in INTRADAY_TASKS)
    with lab.afresh() as fresh:
        scores = pd.DataFrame([start_up(fresh) | growing_ledger(fresh)])
    return {"scores": scores, "feeds": pd.concat(map(pd.DataFrame, feeds)), "updates": pd.DataFrame(updates)}


def describe(page, scores, feeds, updates):
    times = scores.iloc[0]
    start_up, growth = times.predict / times["import pandas"], times["after a year"] / times["first day"]
    page.text(
        "# A daily routine",
        "## Time",
        f"From the shell, as the fastest of {REPEATS}. `predict` takes {times.predict:.2f} s with the default champion "
        f"of four years of hourly load: {start_up:.1f} times as long as importing pandas.",
        f"With a ledger and {SERIES} generated hourly series, pooled, it takes {times['first day']:.1f} s on the first "
        f"day and {times['after a year']:.1f} s after a year: {growth:.2f} times as long. The ledger then has "
        f"{times.megabytes:,.0f} MB. Its year of rows came in five batches, and their forecasts were copied to make up "
        "one for each day.",
        "## An intraday update",
        f"The MAE of the next {INTRADAY} hours from 13:00, on {ORIGINS} days, at quick effort. The day-ahead model was "
        f"fitted with a gap of {GAP} hours, and is asked for a gap of 0. It then fits its members again on the rows so "
        "far. The other was tuned and fitted for these steps on the first day.",
    )
    page.table(updates.assign(ratio=updates["day-ahead model"] / updates["own model"]))
    page.text(
        "## A feed that fails",
        f"Day-ahead forecasts on {ORIGINS} mornings. The known covariate is the operator's forecast in the Carolinas, "
        "and the temperature in France. A short feed ends at tomorrow's noon, and an absent one at the origin.",
    )
    page.table(feeds)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
