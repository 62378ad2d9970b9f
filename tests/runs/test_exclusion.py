import pandas as pd
import pytest

import evoforecast
from evoforecast import AutoForecaster, InputError
from tests.samples import hourly_frame, zones_frame

PERIODS = ["2021-03-25/2021-03-29", "2021-04-05 06:00/2021-04-06"]
SETTINGS = {"horizon": 24, "models": "linear,ets,adaptive", "workers": 1, "exclude": PERIODS}
FRAME = hourly_frame()[["time", "load"]]


def is_excluded(frame, periods=PERIODS):
    return sum(frame.time.between(*period.split("/"), inclusive="left") for period in periods) > 0


def spoiled(frame, periods=PERIODS):
    return frame.assign(load=frame.load.mask(is_excluded(frame, periods), frame.load / 3))


@pytest.mark.parametrize("pooled", [False, True])
def test_excluded_values_change_nothing_and_are_not_scored(pooled, tmp_path):
    frame = zones_frame(2)[["time", "zone", "load"]] if pooled else FRAME
    settings = SETTINGS | ({"by": "zone", "pooled": True} if pooled else {})
    sound, broken = (
        evoforecast.run(rows, out=tmp_path / name, **settings) for name, rows in (("a", frame), ("b", spoiled(frame)))
    )
    pd.testing.assert_frame_equal(sound.backtest, broken.backtest)
    assert broken.backtest.actual.isna().equals(is_excluded(broken.backtest))
    pd.testing.assert_frame_equal(evoforecast.predict(broken, spoiled(frame)), sound.forecast, check_dtype=False)
    assert "shaded values: 2021-03-25 00:00 to 2021-03-29 00:00" in broken.report.read_text()


@pytest.mark.parametrize("pooled", [False, True])
def test_a_meter_that_has_just_broken_is_excluded_at_predict(pooled):
    frame = zones_frame(2)[["time", "zone", "load"]] if pooled else FRAME
    forecaster = AutoForecaster(24, models="linear", workers=1, **({"by": "zone", "pooled": True} if pooled else {}))
    forecaster.fit(frame[frame.time < "2021-04-08"])
    period, notes = ["2021-04-10/2021-05-01"], []
    forecast = forecaster.predict(spoiled(frame, period), exclude=period, notify=notes.append)
    assert forecast.time.min() == pd.Timestamp("2021-04-12")
    assert forecast.forecast.min() > 800
    assert all("excluded period" in note for note in notes)
    assert notes


def test_a_period_at_the_start_shortens_the_series():
    assert evoforecast.read(FRAME, exclude="2021-02-01/2021-03-03").time[0] == pd.Timestamp("2021-03-03")


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ("2019-01-01/2019-02-01", "lies outside the data"),
        ("2021-03-01/2021-04-12", "leave only 0 values"),
        ("2021-03-02/2021-03-27", "values to train on"),
        ("2021-04-01/2021-04-12", "test span has no values.*Exclude less"),
        ("2021-03-05", "START/END"),
        ("2021-03-05/2021-03-05", "does not end after its start"),
        ("spring/summer", "not a time"),
    ],
)
def test_a_faulty_period_is_refused_before_training(period, message, tmp_path):
    with pytest.raises(InputError, match=message):
        evoforecast.run(FRAME, out=tmp_path / "run", **SETTINGS | {"exclude": period})
    assert not (tmp_path / "run").exists()
