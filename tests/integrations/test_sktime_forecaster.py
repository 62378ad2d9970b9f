import numpy as np
import pandas as pd
import pytest

from evoforecast import AutoForecaster, InputError
from tests.samples import daily_frame, hourly_frame

pytest.importorskip("sktime", reason="the extra 'sktime' is not installed")

from sktime.utils import check_estimator

from evoforecast.integrations.sktime import EvoForecaster

SMALL = {"models": ["linear"], "workers": 1}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_it_passes_all_of_sktimes_checks():
    results = check_estimator(EvoForecaster(**SMALL), verbose=False)
    assert len(results) > 250
    assert {name: result for name, result in results.items() if result != "PASSED"} == {}


def test_forecasts_and_quantiles_are_the_estimators():
    frame = hourly_frame(future=24)
    table = frame.set_index("time").asfreq("h")
    forecaster = EvoForecaster(**SMALL).fit(table.load[:-24], table[["temperature"]][:-24], fh=range(1, 25))
    expected = AutoForecaster(24, known="temperature", **SMALL).fit(frame).predict()
    np.testing.assert_allclose(forecaster.predict(X=table[["temperature"]][-24:]), expected.forecast)
    quantiles = forecaster.predict_quantiles(X=table[["temperature"]][-24:], alpha=[0.1, 0.975])
    np.testing.assert_allclose(quantiles, expected[["q0.1", "upper_95"]])


@pytest.mark.parametrize("update_params", [False, True])
def test_update_moves_the_origin_and_refits_if_asked(update_params):
    frame = daily_frame()
    y = frame.set_index("time").y.to_period("D")
    forecaster = EvoForecaster(3, **SMALL).fit(y[:140]).update(y[140:], update_params=update_params)
    expected = AutoForecaster(3, **SMALL).fit(frame[:140])
    expected = expected.update(frame).predict() if update_params else expected.predict(frame)
    predicted = forecaster.predict([1, 3])
    assert list(predicted.index) == [pd.Period(expected.time[step], "D") for step in (0, 2)]
    np.testing.assert_allclose(predicted, expected.forecast[[0, 2]])
    with pytest.raises(InputError, match="the horizon is 3"):
        forecaster.predict([4])


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range(end="2023-03-27 00:00", periods=24 * 45, freq="h", tz="Europe/Berlin"),
        pd.date_range("2022-01-03", periods=324, freq=pd.offsets.CustomBusinessDay(weekmask="Mon Tue Wed Thu Fri Sat")),
        pd.date_range("2022-01-03 09:00", periods=424, freq="bh"),
    ],
    ids=["spring", "six days", "business hours"],
)
def test_each_time_gets_its_own_forecast(times):
    truth = pd.Series(500 + 20.0 * (times.hour if times.hour.any() else times.day_of_week), times)
    load = truth + np.random.default_rng(0).normal(0, 0.5, len(times))
    forecast = EvoForecaster(models=["ridge"], effort="quick", workers=1).fit(load[:-24], fh=np.arange(1, 25)).predict()
    right = 500 + 20.0 * (forecast.index.hour if times.hour.any() else forecast.index.day_of_week)
    np.testing.assert_allclose(forecast, right, atol=25 if times.tz else 8)
