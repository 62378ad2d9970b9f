import numpy as np
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.forecasting.theta import ThetaModel
from statsmodels.tsa.seasonal import seasonal_decompose

from evoforecast.data.series import Panel, Windows
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.smoothers import kernels, smoothed
from evoforecast.models.smoothing import SeasonalMedian
from tests.samples import point_backtest, series_of

MONTHS = np.arange(108)
TRUTH = (200 + 1.5 * MONTHS) * (1 + 0.2 * np.sin(2 * np.pi * MONTHS / 12))
Y = (TRUTH * np.random.default_rng(0).normal(1, 0.02, 108))[:96]


def forecast(method, series):
    return smoothed(method, Windows.at(series, [len(series) - 1], 12), 12)


@pytest.mark.parametrize("season", [7, 12])
@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_the_pattern_is_that_of_classical_decomposition(season, model):
    pattern = kernels.seasonal_pattern.py_func(Y, season, model == "multiplicative")
    np.testing.assert_allclose(pattern, seasonal_decompose(Y, model, period=season).seasonal[:season])


def test_theta_agrees_with_statsmodels():
    expected = ThetaModel(Y, period=12).fit().forecast(12)
    np.testing.assert_allclose(forecast("theta", series_of(Y, "MS", 12))[0], expected, rtol=0.01)


def test_the_filter_agrees_with_statsmodels():
    pattern, made = 30 * np.sin(2 * np.pi * np.arange(12) / 12), np.empty(12)
    kernels.holt_winters.py_func(Y, 200.0, 1.0, pattern, (0.3, 0.05, 0.1, 0.9), made)
    start = {"initial_level": 200, "initial_trend": 1, "initial_seasonal": pattern}
    parts = {"trend": "add", "damped_trend": True, "seasonal": "add", "seasonal_periods": 12}
    model = ETSModel(Y, **parts, initialization_method="known", **start)
    np.testing.assert_allclose(made, model.smooth([0.3, 0.05, 0.1, 0.9]).forecast(12))


def test_ets_follows_a_trend_and_a_growing_season():
    np.testing.assert_allclose(forecast("ets", series_of(Y, "MS", 12))[0], TRUTH[96:], rtol=0.04)


@pytest.mark.parametrize("method", ["ets", "theta"])
def test_in_a_panel_each_series_gets_what_it_would_alone(method):
    long = series_of(3 * Y, "MS", 12)
    young = series_of(np.r_[np.full(50, np.nan), Y[50:]], "MS", 12)
    panel = Panel.of({"long": long, "young": young}).scaled_by_first(96)
    alone = [forecast(method, series)[0] for series in (long, series_of(Y[50:], "MS", 12))]
    np.testing.assert_allclose(panel.in_units(forecast(method, panel), np.arange(2)), alone, rtol=1e-6)


@pytest.mark.parametrize(("persistence", "expected"), [(0, [3, 20]), (1, [4.5, 21.5])])
def test_a_seasonal_median_by_hand(persistence, expected):
    model = SeasonalMedian({"count": 3, "persistence": persistence}, Task(2))
    series = series_of([1, 20, 3, 10, 6, 20], season=2)
    np.testing.assert_allclose(point_backtest(model, series, np.array([5]))[0], expected)
