import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import InputError
from tests.samples import hourly_frame, weather_forecasts, zones_frame

ZONE, GAP, MORNINGS = "Europe/Berlin", 14, 60
FRAME = hourly_frame(125, start="2021-01-01")
FRAME["time"] = pd.date_range("2021-01-01", periods=len(FRAME), freq="h", tz=ZONE)
FRAME["operator"] = FRAME.load + np.random.default_rng(1).normal(0, 30, len(FRAME))
DAYS = pd.date_range("2021-03-01", periods=MORNINGS + 1, tz=ZONE)
SETTINGS = {
    "horizon": 24, "gap": GAP, "target": "load", "known": "temperature", "rival": "operator", "effort": "quick",
    "models": "linear,mlp,adaptive", "workers": 1,
}  # fmt: skip
QUIET = {"notify": lambda _: None}


def origin_of(day):
    return DAYS[0] + pd.DateOffset(days=day - 1, hours=9)


def rows_of(day, since=None):
    """What the morning before that day brings: the load since the last one, and tomorrow's covariates."""
    rows = FRAME[(FRAME.time > origin_of(day - 1 if since is None else since)) & (FRAME.time < DAYS[day + 1])]
    return rows.assign(load=rows.load.where(rows.time <= origin_of(day)))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return evoforecast.AutoForecaster(**SETTINGS).fit(rows_of(0, -100)).save(tmp_path_factory.mktemp("saved") / "model")


@pytest.fixture
def ledger(tmp_path):
    return tmp_path / "ledger.sqlite"


def count(ledger, table):
    with sqlite3.connect(ledger) as connection:
        return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def test_sixty_mornings_give_the_backtest_and_its_scores(model, ledger, tmp_path, monkeypatch):
    monkeypatch.setattr("evoforecast.ensemble.quantiles.folding.MOST_VALUES", 0)
    tested = evoforecast.run(
        FRAME[FRAME.time < DAYS[-1]], test_start="2021-03-01", refit_every=0, out=tmp_path / "run", **SETTINGS
    )
    missed, repeated, revised, forecasts = 10, 20, 55, []
    truth = FRAME.set_index("time")
    for day in (day for day in range(MORNINGS) if day != missed):
        rows = rows_of(day, day - 2 if day == missed + 1 else None)
        if day == revised:
            truth.loc[DAYS[day - 3] : DAYS[day - 2], "load"] += 25
            rows = pd.concat([truth[DAYS[day - 3] : DAYS[day - 2]].reset_index(), rows[rows.time > DAYS[day - 2]]])
        forecasts.append(evoforecast.predict(model, rows, ledger=ledger, **QUIET))
        if day == repeated:
            pd.testing.assert_frame_equal(evoforecast.predict(model, rows, ledger=ledger, **QUIET), forecasts[-1])
    issued = pd.concat(forecasts).set_index("time")
    assert count(ledger, "issues") == MORNINGS - 1 and len(issued) == 24 * (MORNINGS - 1) - 1
    columns = ["forecast", "lower_80", "upper_95", "q0.3"]
    expected = tested.backtest[tested.backtest.model == tested.champion].set_index("time").loc[issued.index, columns]
    same = issued.index < DAYS[revised]
    np.testing.assert_allclose(issued.loc[same, columns], expected[same], rtol=1e-5)
    assert not np.allclose(issued.loc[~same, columns], expected[~same], rtol=1e-5)

    rows = issued.join(truth)[: origin_of(MORNINGS - 1)]
    errors, levels = rows.filter(like="q0.").rsub(rows.load, axis=0), np.arange(1, 10) / 10
    scores = evoforecast.score(ledger).set_index("model")
    assert scores.index.tolist() == [tested.champion, "operator"] and (scores["count"] == len(rows)).all()
    assert scores.mae.tolist() == pytest.approx(
        [(rows[name] - rows.load).abs().mean() for name in ("forecast", "operator")]
    )
    assert scores.pinball.iloc[0] == pytest.approx(np.maximum(levels * errors, (levels - 1) * errors).mean(axis=None))
    assert scores.coverage_80.iloc[0] == pytest.approx(100 * rows.load.between(rows.lower_80, rows.upper_80).mean())
    assert evoforecast.score(ledger, end="2021-03")["count"][0] == 30 * 24 - 1
    assert evoforecast.score(ledger, by="month,lead")["count"].sum() == 2 * len(rows)


def test_a_late_job_fills_its_day_and_spoils_no_later_one(model, ledger):
    expected = evoforecast.predict(model, rows_of(3, 0), **QUIET)
    for day in (1, 3):
        evoforecast.predict(model, rows_of(day), ledger=ledger, **QUIET)
    stale = rows_of(2).assign(temperature=lambda rows: rows.temperature.mask(rows.load.isna(), 99))
    late = evoforecast.predict(model, stale, ledger=ledger, **QUIET)
    assert late.origin[0] == origin_of(3)
    np.testing.assert_allclose(late.forecast, expected.forecast, rtol=0.02)


def test_an_old_file_does_not_undo_a_revision(model, ledger):
    revision = rows_of(1).assign(load=lambda rows: rows.load + 40)
    _, revised, again = (
        evoforecast.predict(model, rows, ledger=ledger, **QUIET) for rows in (rows_of(1), revision, rows_of(1))
    )
    pd.testing.assert_frame_equal(again, revised)


def test_jobs_at_once_take_turns(model, ledger):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: evoforecast.predict(model, rows_of(1), ledger=ledger, **QUIET), range(2))
    pd.testing.assert_frame_equal(first, second)
    assert count(ledger, "forecasts") == 24


def test_a_kill_loses_nothing(model, ledger, tmp_path):
    evoforecast.predict(model, rows_of(1), ledger=ledger, **QUIET)
    rows_of(2).to_csv(file := tmp_path / "rows.csv", index=False)
    code = (
        "import os, sys, evoforecast; from evoforecast.runs.ledger.ledger import Ledger; record = Ledger.record; "
        "Ledger.record = lambda self, *all: (self._connection.execute('PRAGMA cache_size = 1'), record(self, *all), "
        "os._exit(9)); evoforecast.predict(*sys.argv[1:3], ledger=sys.argv[3])"
    )
    assert subprocess.run([sys.executable, "-c", code, model, file, ledger]).returncode == 9
    assert evoforecast.score(ledger).empty and count(ledger, "issues") == 1
    expected = evoforecast.predict(model, rows_of(2, 0), **QUIET)
    pd.testing.assert_frame_equal(evoforecast.predict(model, file, ledger=ledger, **QUIET), expected, rtol=1e-5)


@pytest.mark.parametrize("fault", ["text", "foreign", "newer", "cut", "spoilt", "other series"])
def test_a_file_that_is_not_its_own_is_left_as_it_was(model, ledger, fault):
    evoforecast.predict(model, rows_of(1), ledger=ledger, **QUIET)
    changes = {
        "foreign": "PRAGMA application_id = 0",
        "newer": "PRAGMA user_version = 2",
        "other series": "UPDATE subject SET json = replace(json, 'load', 'price')",
    }
    with sqlite3.connect(ledger) as connection:
        connection.execute(changes.get(fault, "SELECT 1"))
    whole = ledger.read_bytes()
    content = {
        "text": b"time,load\n" * 200,
        "cut": whole[:20_000],
        "spoilt": whole[:-9000] + b"?" * 99 + whole[-8901:],
    }.get(fault, whole)
    ledger.write_bytes(content)
    words = {"newer": "format 2", "other series": "target is 'price'"}.get(fault, "not a ledger")
    with pytest.raises(InputError, match=words):
        evoforecast.predict(model, rows_of(2), ledger=ledger)
    assert ledger.read_bytes() == content


def test_score_raises_the_alert_and_update_takes_the_ledgers_rows(model, ledger, cli):
    for day in range(1, 16):
        rows = rows_of(day)
        evoforecast.predict(
            model, rows.assign(load=rows.load - (day > 7) * 150 * (rows.temperature - 20)), ledger=ledger, **QUIET
        )
        if day == 7:
            assert cli("score", ledger)[0] == 0
    status, table, notes = cli("score", ledger, "--by", "week", "--page", "scores.html")
    assert status == 3 and "A refit is due" in notes and table.startswith("week,model,count,mae")
    assert cli("update", model, "--ledger", ledger, "--out", "newer")[0] == 0
    assert evoforecast.load("newer").predict().origin[0] == origin_of(15)
    rows_of(16).to_csv("rows.csv", index=False)
    assert [cli("predict", "newer", "rows.csv", "--ledger", ledger, "--out", "16.csv")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("kind", ["pooled", "separate", "summed", "register", "issued"])
def test_another_model_takes_up_the_rows(kind, ledger, tmp_path):
    frame, settings = hourly_frame(30), {"target": "load", "horizon": 6, "models": "linear", "workers": 1}
    reading = {}
    if kind == "register":
        frame, settings = frame.assign(load=frame.load.cumsum()), settings | {"cumulative": True, "freq": "4h"}
    elif kind == "issued":
        weather_forecasts(hourly_frame(32)).to_csv(tmp_path / "weather.csv", index=False)
        reading = {"sources": [{"files": str(tmp_path / "weather.csv"), "known": "temperature", "issued": "issued"}]}
        frame = frame.drop(columns="temperature")
    else:
        frame = zones_frame(3, 30)
        settings |= {"by": "zone", "pooled": kind != "separate", "total": kind == "summed"}
    first, second = (
        evoforecast.AutoForecaster(**settings | reading, end=end).fit(frame) for end in ("2021-03-24", "2021-03-25")
    )
    for start, end in (("2021-03-25", "2021-03-27 05:00"), ("2021-03-27 06:00", "2021-03-29 13:00")):
        first.predict(frame[frame.time.between(start, end)], ledger=ledger, **reading | QUIET)
    last = frame[frame.time > "2021-03-29 13:00"]
    expected = second.predict(frame, **reading | QUIET)
    pd.testing.assert_frame_equal(second.predict(last, ledger=ledger, **reading | QUIET), expected, rtol=1e-5)
    assert evoforecast.score(ledger, by="series")["count"].eq(12).all()
