import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import AutoForecaster, InputError
from evoforecast.ensemble.scenarios.whole_periods import whole_periods
from tests.samples import daily_frame, hourly_frame, zones_frame

SETTINGS = {"horizon": 24, "per": "D", "paths": 400, "models": "linear", "workers": 1}
FRAME = hourly_frame(84)[["time", "load"]]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return evoforecast.run(FRAME[:-24], out=tmp_path_factory.mktemp("periods") / "run", **SETTINGS)


def test_paths_keep_the_quantiles_and_the_way_errors_run_on(run):
    paths, forecast = run.paths.pivot(index="path", columns="time", values="value"), run.forecast
    assert list(run.paths) == ["path", "time", "value"]
    for level in (0.1, 0.5, 0.9):
        np.testing.assert_allclose((paths < forecast[f"q{level}"].to_numpy()).mean(), level, atol=0.005)
    assert np.diag(paths.corr(), 1)[6:].mean() > 0.7  # The weather that the model lacks lasts for hours.


def test_periods_follow_from_the_paths(run):
    periods, by_path = run.periods.set_index("statistic"), run.paths.groupby("path").value
    assert periods.forecast["sum"] == pytest.approx(run.forecast.forecast.sum())
    assert periods.upper_80["sum"] == pytest.approx(by_path.sum().quantile(0.9))
    assert periods.forecast["max"] == pytest.approx(by_path.max().median())
    peaks = run.paths.time[by_path.idxmax()].value_counts(normalize=True)
    np.testing.assert_allclose(run.forecast.peak_chance, peaks.reindex(run.forecast.time, fill_value=0))


def test_the_backtest_has_the_files_sums_and_maxima(run):
    tested = run.periods_backtest.pivot(index="time", columns="statistic", values="actual")
    days = FRAME.set_index("time").load.resample("D").agg(["max", "sum"])
    np.testing.assert_allclose(tested, days.loc[tested.index])


def test_predict_update_and_the_estimator_give_them_too(run, tmp_path, cli):
    periods = evoforecast.predict(run, FRAME, table="periods")
    assert periods.time.tolist() == [FRAME.time.iloc[-1] + pd.Timedelta(hours=1)] * 2
    assert evoforecast.update(run, FRAME, out=tmp_path / "updated").periods.time.equals(periods.time)
    assert evoforecast.load(run).predict(table="paths", paths=3).path.max() == 3
    FRAME.to_csv("load.csv", index=False)
    assert cli("predict", run.folder, "load.csv", "--out", "day.csv", "--page", "day.html")[0] == 0
    assert (len(pd.read_csv("day-periods.csv")), len(pd.read_csv("day-paths.csv"))) == (2, 400 * 24)
    with pytest.warns(UserWarning, match="covers no whole day"):
        assert evoforecast.predict(run, FRAME[:-5], table="periods").empty


def test_a_later_value_changes_no_earlier_period(run, tmp_path):
    altered = FRAME[:-24].assign(load=lambda rows: rows.load * np.where(rows.index >= len(rows) - 240, 1.3, 1))
    other = evoforecast.run(altered, out=tmp_path, **SETTINGS).periods_backtest
    pd.testing.assert_frame_equal(other[:-20], run.periods_backtest[:-20])


@pytest.mark.parametrize("pooled", [True, False])
def test_the_paths_of_a_sum_are_the_sum_of_the_paths_within_the_bounds(pooled, tmp_path):
    frame = zones_frame(2, 35)[["time", "zone", "load"]]
    settings = SETTINGS | {"by": "zone", "total": True, "pooled": pooled, "min": 1000}
    run = evoforecast.run(frame[frame.time < frame.time.max().floor("D")], out=tmp_path / "run", **settings)
    updated = evoforecast.update(run, frame, out=tmp_path / "updated")
    for paths in (run.paths, evoforecast.predict(run, frame, table="paths", notify=print), updated.paths):
        wide = paths.pivot(index=["path", "time"], columns="series", values="value")
        np.testing.assert_allclose(wide.total, wide.z0 + wide.z1)
        assert wide.z0.min() == 1000
    sums = run.paths.groupby(["path", "series"]).value.sum().unstack()
    assert sums.z0.corr(sums.z1) > 0.3  # Both answer to one weather.
    assert set(run.periods_backtest.series) == {"z0", "z1", "total"}
    assert len(run.series["z0"].periods) == 2


@pytest.mark.parametrize(("day", "hours"), [("2021-03-28", 23), ("2021-10-31", 25)])
def test_a_day_with_a_clock_change_is_whole(day, hours):
    times = pd.date_range(day, periods=30, freq="h", tz="Europe/Berlin")
    starts = whole_periods(times, np.zeros(30), "h", "D")
    assert starts.notna().tolist() == [True] * hours + [False] * (30 - hours)


def test_weeks_run_from_monday_and_months_by_the_calendar():
    forecaster = AutoForecaster(45, per="W", models="linear", workers=1).fit(daily_frame(420))
    assert set(forecaster.predict(table="periods").time.dt.day_of_week) == {0}
    assert forecaster.predict(table="periods", per="M").time.tolist() == [pd.Timestamp("2021-03-01")] * 2


def test_a_horizon_without_a_whole_period_is_refused_before_training(tmp_path):
    with pytest.raises(InputError, match="No forecast covers a whole week"):
        evoforecast.run(FRAME, out=tmp_path / "run", **SETTINGS | {"per": "W"})
    with pytest.raises(InputError, match="no table of paths"):
        AutoForecaster(24, models="naive", workers=1).fit(FRAME).predict(table="paths")
    assert not (tmp_path / "run").exists()
