from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from evoforecast.data.series import Scale, Windows, actuals
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.features.local_regression import KNEE, PENALTY, LocalRegression
from evoforecast.models.linear import Linear
from tests.samples import point_backtest, series_of


def drifting(days=200):
    """A price whose response to load swings between 1 and 9 over the months."""
    random, hours = np.random.default_rng(0), np.arange(24 * days)
    load = random.normal(size=len(hours))
    price = 50 + (5 + 4 * np.sin(hours / 24 / 20)) * load + random.normal(0, 0.3, len(hours))
    return series_of(price, "h", 168, known={"load": load})


def test_forecasts_match_a_weighted_ridge_on_the_whole_days_before_the_origin():
    series, scale, days, origin = drifting(40), Scale(50, 5), 14, 30 * 24 + 9
    load, weekday = series.known["load"], series.times.day_of_week.to_numpy()
    angle = 2 * np.pi * series.times.hour.to_numpy() / 24
    x = np.column_stack([
        *(wave(harmonic * angle) for wave in (np.sin, np.cos) for harmonic in (1, 2, 3)),
        *(term * wave(angle) for term in (load, weekday > 4) for wave in (np.sin, np.cos)),
        load, weekday == 5, weekday == 6,
    ])  # fmt: skip
    y, rows = KNEE * np.arcsinh(scale.apply(series.y) / KNEE), np.arange((30 - days) * 24, 30 * 24)
    weights = 0.25 ** ((29 - rows // 24) / days)
    fitted = Ridge(PENALTY).fit(x[rows], y[rows], weights / weights.sum()).predict(x)
    plain = fitted[origin + 1 : origin + 4]
    expected = np.column_stack([plain, plain + y[origin] - fitted[origin]])

    regression = LocalRegression(scale, {"load": Scale(0, 1)}, 24, days)
    [forecasts] = regression.forecasts(Windows.at(series, [origin], 3), np.arange(1, 4))
    np.testing.assert_allclose(forecasts[:, :2], scale.invert(KNEE * np.sinh(expected / KNEE)), rtol=1e-5)


def test_a_model_fitted_once_follows_a_drifting_response():
    series, origins = drifting(), np.arange(140 * 24 - 1, 199 * 24, 24)

    def error(days):
        model = Linear({"strategy": "stepwise", "lags": 1, "local_days": days}, Task(24, 24))
        return np.abs(point_backtest(model, series, origins) - actuals(series, origins, 24)).mean()

    assert error(14) < 0.5 * error(0)


@pytest.mark.parametrize("strategy", ["direct", "stepwise", "recursive"])
def test_neither_the_future_nor_other_origins_move_a_forecast(strategy):
    # The clocks go forward on day 28.
    series = replace(drifting(32), times=pd.date_range("2021-03-01", periods=32 * 24, freq="h", tz="Europe/Berlin"))
    origins = np.arange(26 * 24, 30 * 24)
    model = Linear({"strategy": strategy, "lags": 2, "covariate_lags": 1, "local_days": 7}, Task(5))
    together = point_backtest(model, series, origins)
    for number in range(0, len(origins), 7):
        after, beyond = (np.where(np.arange(len(series)) > origins[number] + more, 1000, 1) for more in (0, 5))
        changed = replace(series, y=series.y * after, known={"load": series.known["load"] * beyond})
        [alone] = model.predict(Windows.at(changed, origins[[number]], 5))
        np.testing.assert_allclose(alone, together[number], rtol=1e-5)


@pytest.mark.parametrize(("freq", "season", "rows"), [("h", 168, 12), ("min", 10_080, 400), ("W", 52, 60)])
def test_less_history_than_it_asks_for_is_enough(freq, season, rows):
    series = series_of(50 + np.sin(np.arange(rows)), freq, season)
    forecasts = point_backtest(Linear({"lags": 2, "local_days": 49}, Task(2)), series, np.array([rows - 1]))
    assert np.abs(forecasts - 50).max() < 5
