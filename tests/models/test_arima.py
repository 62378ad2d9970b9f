import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_generate_sample

from evoforecast._utils.serialization import write_state
from evoforecast.data.series import actuals
from evoforecast.models.arima import Arima, arma
from evoforecast.models.contract.forecaster import Task
from tests.samples import hourly_frame, point_backtest, series_of

SAMPLE = arma_generate_sample([1, -0.7], [1, 0.4], 600, distrvs=np.random.default_rng(0).standard_normal)


def test_filter_and_forecast_agree_with_statsmodels():
    ar, ma = np.array([0.7]), np.array([0.4])
    errors, oracle = arma.innovations(SAMPLE, ar, ma), ARIMA(SAMPLE, order=(1, 0, 1), trend="n").filter([0.7, 0.4, 1])
    np.testing.assert_allclose(errors[50:], oracle.resid[50:], atol=1e-6)
    np.testing.assert_allclose(
        arma.extend(SAMPLE[None, -1:], errors[None, -1:], ar, ma, 5)[0], oracle.forecast(5), atol=1e-6
    )


@pytest.mark.parametrize(("values", "differences"), [(SAMPLE, 0), (SAMPLE.cumsum(), 1)])
def test_dickey_fuller_decides_the_differencing(values, differences):
    model = Arima({"p": 1, "q": 1}, Task(1))
    model.fit(series_of(values, season=1))
    assert model.describe()["arima"]["order"] == [1, differences, 1]
    assert model.describe()["arima"]["ljung_box_p"] > 0.01


def test_sliding_and_expanding_walks_agree_once_the_start_is_forgotten():
    walks = ({"p": 1, "q": 1, "walk": walk, "window": 400, "max_rows": 400} for walk in ("sliding", "expanding"))
    np.testing.assert_allclose(
        *(point_backtest(Arima(settings, Task(3)), series_of(SAMPLE), np.arange(500, 590)) for settings in walks),
        atol=1e-6,
    )


def test_a_season_of_168_stays_small(tmp_path):
    series, origins = series_of(hourly_frame(56).load, "h", 168), np.arange(49 * 24 - 1, 55 * 24, 24)
    model = Arima({"max_order": 2}, Task(24))
    assert np.abs(point_backtest(model, series, origins) - actuals(series, origins, 24)).mean() < 45
    write_state(tmp_path / "model", model.learned)
    assert (tmp_path / "model").stat().st_size < 20_000


@pytest.mark.parametrize(("given", "place"), [({"p": 4}, 0), ({"q": 3}, 2)])
def test_one_given_order_is_kept_while_the_other_is_chosen(given, place):
    model = Arima(given, Task(1))
    model.fit(series_of(SAMPLE, season=1))
    assert model.describe()["arima"]["order"][place] == next(iter(given.values()))


@pytest.mark.parametrize("seed", range(3))
def test_steady_growth_with_a_yearly_swing_does_not_run_away(seed):
    months = np.arange(150)
    noise = np.random.default_rng(seed).normal(1, 0.01, len(months))
    series = series_of(100 * 1.01**months * (1 + 0.15 * np.sin(months * np.pi / 6)) * noise, "MS", 12)
    origins = np.arange(110, 138)
    actual = actuals(series, origins, 12)
    error = np.abs(point_backtest(Arima({}, Task(12)), series, origins) - actual).mean()
    assert error < 1.25 * np.abs(actuals(series, origins - 12, 12) - actual).mean()
