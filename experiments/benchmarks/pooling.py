"""Pooled runs: wind farms, M4's hourly series, and load zones with their total and with a zone left out."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import numpy as np
import pandas as pd

import evoforecast
from experiments.recording import benchmark

WEEK, HISTORY_DAYS, NEW_ZONE_ORIGINS = 168, 21, 12


def champions(run):
    return run.leaderboard[run.leaderboard.champion]


def left_out(lab):
    """The last zone's MAE and seasonal naive's, from three weeks of history at origins spread over the test span."""
    frame, task = (
        pd.read_csv(lab.task_file("load-zones"), parse_dates=["time"], dtype={"series": str}),
        lab.task("load-zones"),
    )
    is_new, start = frame.series == frame.series.iloc[-1], pd.Timestamp(task["test_start"])
    others = frame[~is_new & (frame.time < start)]
    run = evoforecast.run(others, pooled=True, effort="quick", out=lab.runs / "left-out", **task | {"test_start": None})
    zone, errors = frame[is_new].set_index("time"), []
    for day in pd.date_range(start, zone.y.last_valid_index() - pd.Timedelta(days=2), NEW_ZONE_ORIGINS).floor("D"):
        rows = zone[day - pd.Timedelta(days=HISTORY_DAYS) : day + pd.Timedelta(hours=23)]
        forecast = evoforecast.predict(run, rows.assign(y=rows.y[:-24]).reset_index(), notify=lambda _: None)
        errors.append(
            [own.to_numpy() - rows.y[-24:].to_numpy() for own in (forecast.forecast, rows.y.shift(WEEK)[-24:])]
        )
    return np.nanmean(np.abs(errors), axis=(0, 2))


def measure(lab):
    wind, wind_cost = lab.metered("wind-farms", "wind", pooled=True, quantiles=99, metric="pinball")
    m4, m4_cost = lab.metered("m4-hourly", "m4", pooled=True)
    zones, zones_cost = lab.metered("load-zones", "zones", pooled=True, total=True)
    board = zones.leaderboard.assign(is_total=zones.leaderboard.series == "total")
    base, reconciled = (
        board[board.model == own].groupby("is_total").mae.mean() for own in (zones.analysis["champion"], "reconciled")
    )
    new_zone, naive = left_out(lab)
    rows = [
        (
            "wind-farms",
            "pinball loss, 99 levels",
            champions(wind).pinball.mean(),
            "GEFCom2014's winner",
            0.0374,
            wind_cost,
        ),
        ("m4-hourly", "sMAPE", champions(m4).smape.mean(), "tuned LightGBM", 9.278, m4_cost),
        ("load-zones", "MAE", base[False], "tuned LightGBM", 4557.6, zones_cost),
        ("load-zones", "the zones' MAE, reconciled", reconciled[False], "before", base[False], {}),
        ("load-zones", "the total's MAE, reconciled", reconciled[True], "before", base[True], {}),
        ("load-zones", "MAE of a zone left out", new_zone, "seasonal naive", naive, {}),
    ]
    names = ("task", "score", "ours", "beside", "theirs")
    return {"scores": pd.DataFrame(dict(zip(names, row, strict=False)) | row[-1] for row in rows)}


def describe(page, scores):
    page.text(
        "# Pooled runs",
        "One seed, at default effort. The wind farms are forecast a month ahead and refitted monthly, in twelve "
        "equal spans "
        "where GEFCom2014 had calendar months. The zones are pooled together with their total. The zone that is "
        "left out "
        f"gets {HISTORY_DAYS} days of history at each of {NEW_ZONE_ORIGINS} origins, from a quick run that ends "
        "before the "
        "test span. LightGBM was measured apart from this script. Data: GEFCom2012, GEFCom2014 and M4.",
    )
    page.table(scores.assign(ratio=scores.ours / scores.theirs))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
