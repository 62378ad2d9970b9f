"""What pooling load zones gains: over separate runs, in sums that add up, and for a zone that is new."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import numpy as np
import pandas as pd

import evoforecast
from experiments.recording import benchmark

WEEK, HISTORY_DAYS, NEW_ZONE_ORIGINS = 168, 21, 12
EVERY_NTH_ZONE = 5
"""These are also searched separately."""


def champions(run):
    return run.leaderboard[run.leaderboard.champion]


def left_out(lab):
    """The last zone's MAE and seasonal naive's, from three weeks of history at origins spread over the test span."""
    task = lab.task("load-zones")
    frame = lab.read("load-zones")
    is_new, start = frame.series == frame.series.iloc[-1], pd.Timestamp(task["test_start"])
    others = frame[~is_new & (frame.time < start)]
    run = evoforecast.run(others, pooled=True, effort="quick", out=lab.runs / "left-out", **task | {"test_start": None})
    zone, errors = frame[is_new].set_index("time"), []
    for day in pd.date_range(start, zone.y.last_valid_index() - pd.Timedelta(days=2), NEW_ZONE_ORIGINS).floor("D"):
        rows = zone[day - pd.Timedelta(days=HISTORY_DAYS) : day + pd.Timedelta(hours=23)]
        forecast = evoforecast.predict(run, rows.assign(y=rows.y[:-24]).reset_index(), notify=lambda _: None)
        forecasts = forecast.forecast.to_numpy(), rows.y.shift(WEEK)[-24:].to_numpy()
        errors.append(np.subtract(forecasts, rows.y[-24:].to_numpy()))
    return np.nanmean(np.abs(errors), axis=(0, 2))


def against_separate_searches(lab, zones, pooled_seconds):
    board = zones.leaderboard[zones.leaderboard.model == zones.analysis["champion"]].set_index("series")
    names = board.index.drop("total")
    sample = names[::EVERY_NTH_ZONE]
    alone = [lab.metered("load-zones", f"alone-{name}", by=None, where={"series": name}) for name in sample]
    separate_mae = np.mean([champions(run).mae.item() for run, _ in alone])
    separate_seconds = len(names) * np.mean([cost["seconds"] for _, cost in alone])
    yield f"MAE of {len(sample)} of the zones", board.mae[sample].mean(), "separate runs", separate_mae
    yield "seconds for all zones", pooled_seconds, "separate runs, scaled up", separate_seconds


def zone_findings(lab, zones, cost):
    board = zones.leaderboard.assign(is_total=zones.leaderboard.series == "total")
    errors = board.pivot_table("mae", "model", "is_total")
    base, reconciled = errors.loc[zones.analysis["champion"]], errors.loc["reconciled"]
    yield "MAE", base[False], "seasonal naive", errors[False]["seasonal-naive"]
    yield "the zones' MAE, reconciled", reconciled[False], "before", base[False]
    yield "the total's MAE, reconciled", reconciled[True], "before", base[True]
    yield from against_separate_searches(lab, zones, cost["seconds"])
    new_zone, naive = left_out(lab)
    yield "MAE of a zone left out", new_zone, "seasonal naive", naive


def measure(lab):
    zones, cost = lab.metered("load-zones", "zones", pooled=True, total=True)
    return {"scores": pd.DataFrame(zone_findings(lab, zones, cost), columns=["score", "ours", "beside", "theirs"])}


def describe(page, scores):
    page.text(
        "# Pooled runs",
        "GEFCom2012's twenty zones, pooled together with their total, at default effort and with one seed. The "
        "defaults were chosen with earlier test figures known, so these are not blind. See also "
        "[large panels](../large-panels/README.md), and [the cost of more series](../scaling/README.md).",
        f"Every {EVERY_NTH_ZONE}th zone is also run on its own. The zone that is left out gets {HISTORY_DAYS} days of "
        f"history at each of {NEW_ZONE_ORIGINS} origins, from a quick run that ends before the test span.",
    )
    page.table(scores.assign(ratio=scores.ours / scores.theirs))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
