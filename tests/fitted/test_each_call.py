"""Other steps than were fitted, a feed that has failed, and what a notebook expects."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.metrics import r2_score

import evoforecast
from evoforecast import AutoForecaster, InputError
from tests.samples import daily_frame, hourly_frame, zones_frame

FRAME = hourly_frame(80)
SETTINGS = {"horizon": 24, "known": "temperature", "models": "linear,mlp,adaptive", "effort": "quick", "workers": 1}


def until(position, weather=48):
    return FRAME.assign(load=FRAME.load[:position], temperature=FRAME.temperature[: position + weather])[
        : position + 48
    ]


@pytest.fixture(scope="module")
def day_ahead():
    return AutoForecaster(gap=14, **SETTINGS).fit(until(24 * 60 + 10))


def test_a_day_ahead_model_gives_the_intraday_update(day_ahead):
    notes, position = [], 24 * 65 + 15
    table = day_ahead.predict(until(position), gap=0, horizon=6, quantiles=[0.25], notify=notes.append)
    assert table.time.tolist() == FRAME.time[position:][:6].tolist() and "q0.25" in table
    assert np.abs(table.forecast - FRAME.load[position:][:6].to_numpy()).mean() < 20
    assert any("fitted again for these steps" in note for note in notes)
    with pytest.raises(InputError, match="reach 39"):
        day_ahead.predict(gap=0, horizon=39)


@pytest.mark.parametrize("feed", ["short", "empty", "no column"])
def test_a_failed_feed_gives_wider_intervals_and_a_note(day_ahead, feed):
    covered, notes = [], []
    for position in range(24 * 62 + 10, 24 * 77, 48):
        rows = until(position, 20 if feed == "short" else 0)
        rows = rows[:position].drop(columns="temperature") if feed == "no column" else rows
        whole, table = day_ahead.predict(until(position)), day_ahead.predict(rows, notify=notes.append)
        assert (table.upper_80 - table.lower_80).mean() > 1.3 * (whole.upper_80 - whole.lower_80).mean()
        covered += FRAME.load[position + 14 :][:24].between(table.lower_80.values, table.upper_80.values).tolist()
    assert np.mean(covered) > 0.6 and any("estimated from earlier ones" in note for note in notes)


def test_a_source_that_is_missing_is_a_failed_feed(tmp_path):
    FRAME[["time", "temperature"]][:1030].to_csv(weather := tmp_path / "weather.csv", index=False)
    sources, notes = [{"files": str(weather), "known": "temperature"}], []
    fitted = AutoForecaster(24, models="linear", sources=sources, workers=1).fit(FRAME[["time", "load"]][:1000])
    weather.unlink()
    assert len(fitted.predict(FRAME[["time", "load"]][1000:1024], sources=sources, notify=notes.append)) == 24
    assert any("missing or empty" in note for note in notes)


@pytest.mark.parametrize("library", [pd.DataFrame, pa.Table.from_pandas])
def test_tables_come_back_as_they_went_in(library, tmp_path):
    frame = zones_frame(2, 20).assign(unique_id=lambda rows: rows.zone.str[1].astype("int32"))
    data = library(frame.rename(columns={"time": "ds", "load": "y"})[["unique_id", "ds", "y"]])
    fitted = AutoForecaster(3, models="linear", pooled=True, output="input", workers=1).fit(data)
    for table in (fitted.predict(), evoforecast.load(fitted.save(tmp_path / "saved")).predict(), fitted.predict(data)):
        assert type(table) is type(data) and np.asarray(table["unique_id"]).dtype == "int32" and len(table["ds"]) == 6
    assert fitted.plot(series=1).data[-1].name == "linear"
    assert [title.text for title in fitted.plot().layout.annotations] == ["0", "1"]


def test_a_run_draws_its_backtest(finished_run):
    assert "actual" in [trace.name for trace in finished_run.plot("backtest").data]


def shortage(actual, forecast):
    return np.where(forecast < actual, 20, 1) * np.abs(actual - forecast)


class High(evoforecast.Forecaster):
    def fit(self, history):
        pass

    def predict(self, windows):
        return windows.target(windows.steps - 7) + 4


def test_a_metric_of_ones_own_chooses_the_champion(tmp_path):
    evoforecast.register_model("high", High)
    settings = {"horizon": 2, "models": "linear,high", "workers": 1}
    run = evoforecast.run(daily_frame(), metric=shortage, out=tmp_path, **settings)
    rows = run.backtest.query("model == 'high'")
    assert run.champion == "high" != AutoForecaster(**settings).fit(daily_frame()).champion_
    assert run.leaderboard.own_shortage[0] == pytest.approx(shortage(rows.actual, rows.forecast).mean())
    with pytest.raises(InputError, match="lower for a better"):
        AutoForecaster(metric=r2_score, **settings).fit(daily_frame())


def test_sums_and_paths_follow_the_steps_of_a_call():
    settings = SETTINGS | {"target": "load", "by": "zone", "pooled": True, "total": True, "models": "linear,adaptive"}
    fitted = AutoForecaster(gap=14, **settings).fit(zones_frame(2, 30, future=48))
    table = fitted.predict(gap=0, horizon=30, explain=True).pivot(index="time", columns="series", values="forecast")
    assert len(table) == 30
    np.testing.assert_allclose(table.total, table.z0 + table.z1)
    assert len(fitted.predict(gap=0, horizon=30, paths=5, table="paths")) == 3 * 30 * 5
    assert len(fitted.predict(gap=0, horizon=30, per="D", table="periods")) == 3 * 2
