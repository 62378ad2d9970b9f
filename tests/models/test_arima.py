import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_generate_sample

from evoforecast.evaluation.backtest import backtest
from evoforecast.models import arma
from evoforecast.models.arima import Arima
from evoforecast.models.forecaster import Task
from evoforecast.series import actuals
from evoforecast.storage import write_state
from tests.samples import hourly_frame, series_of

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
        *(backtest(Arima(own, Task(3)), series_of(SAMPLE), np.arange(500, 590)) for own in walks), atol=1e-6
    )


def test_a_season_of_168_stays_small(tmp_path):
    series, origins = series_of(hourly_frame(56).load, "h", 168), np.arange(49 * 24 - 1, 55 * 24, 24)
    model = Arima({"max_order": 2}, Task(24))
    assert np.abs(backtest(model, series, origins) - actuals(series, origins, 24)).mean() < 45
    write_state(tmp_path / "model", model.learned)
    assert (tmp_path / "model").stat().st_size < 20_000
