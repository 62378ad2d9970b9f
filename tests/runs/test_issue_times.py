"""A gap, weather forecasts by issue time, and late covariates. The weather forecasts are generated."""

import numpy as np
import pandas as pd
import pytest

import evoforecast
from tests.samples import hourly_frame, weather_forecasts

ORIGIN = pd.Timestamp("2021-04-06 09:00")
MODELS = {
    "linear": {},
    "mlp": {"settings": {"epochs": 3}},
    "arima-auto": {"settings": {"max_order": 1}, "search": {"method": "none"}},
}


def run(folder, frame, weather, delay=None, **settings):
    folder.mkdir(exist_ok=True)
    weather.to_csv(folder / "weather.csv", index=False)
    source = {"files": str(folder / "weather.csv"), "known": "temperature", "issued": "issued", "delay": delay}
    settings = {"horizon": 24, "gap": 14, "model": MODELS, "committee": {"vote": {}}, "folds": 1} | settings
    return evoforecast.run(
        frame[["time", "load"]], sources=[source], effort="quick", workers=1, out=folder / "run", **settings
    )


def test_nothing_in_the_gap_or_issued_later_moves_a_forecast(tmp_path):
    frame = hourly_frame()
    weather = weather_forecasts(frame)
    altered = frame.assign(load=frame.load * np.where(frame.time > ORIGIN, 2, 1))
    revised = weather.assign(temperature=weather.temperature + 30 * (weather.issued > ORIGIN))
    first, second = (
        run(tmp_path / name, *data, refit_every=5).backtest.drop(columns="actual")
        for name, data in (("first", (frame, weather)), ("second", (altered, revised)))
    )
    assert set(first.origin.dt.hour) == {9}
    assert set(first.time[first.step == 1].dt.hour) == {0}
    early = first.origin <= ORIGIN
    pd.testing.assert_frame_equal(first[early], second[early])
    assert not np.allclose(first.forecast[~early], second.forecast[~early])


@pytest.mark.parametrize(("delay", "issue"), [(None, "2021-04-06 06:00"), ("4h", "2021-04-05 18:00")])
def test_an_origin_reads_the_latest_forecast_at_hand(tmp_path, delay, issue):
    class Thermometer(evoforecast.Forecaster):
        def fit(self, history):
            pass

        def predict(self, windows):
            return np.nan_to_num(windows.covariate("temperature", windows.steps))

    evoforecast.register_model("thermometer", Thermometer)
    frame = hourly_frame(45)
    weather = weather_forecasts(frame)
    result = run(tmp_path, frame, weather, delay, model={"thermometer": {}}, committee={})
    rows = result.backtest.query("model == 'thermometer' and origin == @ORIGIN")
    np.testing.assert_allclose(rows.forecast, weather[weather.issued == issue].set_index("time").temperature[rows.time])
    assert not any("flatter" in note for note in result.notes)


def test_predict_takes_this_mornings_weather_forecast(tmp_path):
    frame = hourly_frame(45)
    weather = weather_forecasts(frame)
    earlier = weather[weather.issued < "2021-04-04"]
    result = run(tmp_path, frame[frame.time < "2021-04-04"], earlier, model={"ridge": {}}, committee={})
    assert result.champion == "ridge"

    def predicted(rows):
        rows.to_csv(tmp_path / "new.csv", index=False)
        source = {"files": str(tmp_path / "new.csv"), "known": "temperature", "issued": "issued"}
        return evoforecast.predict(
            result, frame.loc[frame.time <= ORIGIN, ["time", "load"]], sources=[source], notify=print
        )

    forecast = predicted(weather[weather.issued <= ORIGIN])
    assert list(forecast.time) == list(pd.date_range("2021-04-07", periods=24, freq="h"))
    pd.testing.assert_frame_equal(predicted(weather), forecast)
    blind = predicted(pd.concat([earlier, weather[weather.issued > ORIGIN]]))
    assert (blind.upper_80 - blind.lower_80).mean() > (forecast.upper_80 - forecast.lower_80).mean()


def test_a_late_covariate_is_read_late(tmp_path):
    frame, late = hourly_frame(), ORIGIN - pd.Timedelta(hours=3)
    altered = frame.assign(temperature=frame.temperature + 30 * (frame.time > late))
    settings = {
        "horizon": 24,
        "gap": 14,
        "past": "temperature",
        "delay": "3h",
        "models": "linear",
        "refit_every": 1,
        "workers": 1,
    }
    first, second = (
        evoforecast.run(version, out=tmp_path / str(n), **settings).backtest
        for n, version in enumerate((frame, altered))
    )
    pd.testing.assert_frame_equal(first[first.origin <= ORIGIN], second[second.origin <= ORIGIN])
    assert not first.equals(second)


def test_observed_weather_is_remarked_on_once(finished_run):
    assert sum("flatter" in note for note in finished_run.notes) == 1


@pytest.mark.parametrize(
    ("start", "day", "hours"), [("2021-02-10", "2021-03-28", 23), ("2021-09-15", "2021-10-31", 25)]
)
def test_tomorrow_is_the_local_day(tmp_path, start, day, hours):
    frame = hourly_frame(52, start=start)[["time", "load"]]
    frame["time"] = frame.time.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")
    result = evoforecast.run(frame, horizon=24, gap=14, models="linear", workers=1, out=tmp_path)
    eve = pd.Timestamp(f"{pd.Timestamp(day) - pd.Timedelta(days=1):%F} 09:00", tz="Europe/Berlin")
    for rows in (
        result.backtest.query("model == 'linear' and origin == @eve"),
        evoforecast.predict(result, frame[frame.time <= eve], notify=print),
    ):
        assert list(rows.time.dt.strftime("%F")) == [day] * hours
