"""What a gap costs, and 60 days of `predict` and `update` beside the backtest that promises them."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import subprocess

import pandas as pd

import evoforecast
from experiments.meters import stopwatch
from experiments.recording import benchmark

TASK, GAP, DAYS, ZONE = "load-southeast", 14, 60, "America/Sao_Paulo"
QUICK = {"effort": "quick"}


def champion_rows(run):
    return run.backtest[run.backtest.model == run.champion]


def error(rows):
    return (rows.forecast - rows.actual).abs().mean()


def gaps(lab):
    longer = champion_rows(lab.run_task(TASK, "longer", horizon=GAP + 24, test_start="2018-12-31 10:00", **QUICK))
    return {
        "MAE without a gap": error(champion_rows(lab.run_task(TASK, "no-gap", **QUICK))),
        f"MAE with a gap of {GAP}": error(champion_rows(lab.run_task(TASK, "gap", gap=GAP, **QUICK))),
        f"MAE of a horizon of {GAP + 24}, on its last 24 steps": error(longer[longer.step > GAP]),
    }


def process_seconds(*arguments):
    return min(
        stopwatch(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)[0] for _ in range(3)
    )


def replay(lab):
    """From 1 January 2019. The clocks went back on 16 February."""
    frame = pd.read_csv(lab.task_file(TASK), parse_dates=["time"])
    frame["time"] = frame.time.dt.tz_localize(ZONE, ambiguous="NaT", nonexistent="NaT")
    frame = frame.dropna(subset="time").set_index("time").asfreq("h").reset_index()
    frame["temperature"] = frame.temperature.ffill()
    days = pd.date_range("2019-01-01", periods=DAYS + 1, tz=ZONE)

    def at_hand(number):
        rows = frame[frame.time < days[number + 1]]
        return rows.assign(
            y=rows.y.where(rows.time.dt.tz_localize(None) < days[number].tz_localize(None) - pd.Timedelta(hours=GAP))
        )

    settings = lab.task(TASK) | QUICK | {"gap": GAP}
    tested = champion_rows(
        evoforecast.run(frame[frame.time < days[-1]], refit_every=7, out=lab.runs / "tested", **settings)
    )
    run_seconds, run = stopwatch(
        evoforecast.run, at_hand(0), out=lab.runs / "week-0", **settings | {"test_start": "2018-12-01"}
    )
    forecasts, update_seconds = [], []
    for number in range(DAYS):
        rows = at_hand(number).tail(24 * 10)
        if number and not number % 7:
            seconds, run = stopwatch(evoforecast.update, run, rows, out=lab.runs / f"week-{number // 7}")
            update_seconds.append(seconds)
        forecasts.append(evoforecast.predict(run, rows, notify=lambda _: None))
    rows.to_csv(lab.runs / "latest.csv", index=False)
    replayed = pd.concat(forecasts).merge(frame.rename(columns={"y": "actual"}), on="time")
    hours = frame.time[frame.time.between(days[0], days[-1], "left")]
    predicting = process_seconds("-m", "evoforecast", "predict", run.folder, lab.runs / "latest.csv")
    return {
        "Hours of the replay that are missing or doubled": len(set(hours) ^ set(replayed.time))
        + replayed.time.duplicated().sum(),
        "MAE of the replay": error(replayed),
        "MAE of the backtest with the same refits": error(tested),
        "Time of update, over that of the run": pd.Series(update_seconds).mean() / run_seconds,
        "Time of predict, over that of importing pandas and Numba": predicting
        / process_seconds("-c", "import pandas, numba"),
    }


def measure(lab):
    with lab.afresh() as fresh:
        return {"scores": pd.Series(gaps(lab) | replay(fresh), name="value").rename_axis("Figure").reset_index()}


def describe(page, scores):
    page.text(
        "# A daily routine",
        f"Hourly load of Brazil's Southeast (ONS, INMET), at quick effort and with one seed. The gap of {GAP} hours "
        f"stands for a forecast at 10:00. The replay covers {DAYS} days with a clock change, with `predict` daily and "
        "`update` weekly, from a run that had seen nothing of them. Observed temperature stands in for a weather "
        "forecast.",
    )
    page.table(scores)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
