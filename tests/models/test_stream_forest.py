import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor

import evoforecast
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.stream_forest import CalendarForest
from evoforecast.models.stream_forest.forest import StreamingForest
from tests.samples import point_backtest, series_of

RANDOM = np.random.default_rng(0)
X = np.column_stack([RANDOM.integers(8, size=6000), RANDOM.random((6000, 3))]).astype(np.float32)
TRUTH = np.isin(X[:, 0], [1, 4, 6]) + np.sin(6 * X[:, 1])
Y, CATEGORICAL = TRUTH + RANDOM.normal(0, 0.2, 6000), np.arange(4) == 0


@pytest.mark.parametrize("options", [{}, {"split": "sort"}, {"optimal_stopping": False}])
def test_it_is_about_as_accurate_as_scikit_learn(options):
    forest = StreamingForest(tolerance=0, **options)
    learned = forest.fit(X[:5000], Y[:5000], CATEGORICAL, 0)
    oracle = RandomForestRegressor(40, min_samples_split=10, random_state=0).fit(X[:5000], Y[:5000])
    ours, theirs = (
        np.abs(made - Y[5000:]).mean() for made in (forest.predict(learned, X[5000:]), oracle.predict(X[5000:]))
    )
    assert ours < 1.05 * theirs
    assert learned["out_of_bag"][-1] == pytest.approx(ours, rel=0.15)
    assert learned["importance"][:2].sum() > 0.9


def test_growth_stops_when_the_out_of_bag_error_settles():
    assert len(StreamingForest(trees=400, tolerance=0.01).fit(X, Y, CATEGORICAL, 0)["trees"]) < 100


def test_a_row_with_a_missing_value_stays_at_its_node():
    forest, x = StreamingForest(), X[:, 1:2]
    made = forest.predict(
        forest.fit(x, 10.0 * (x[:, 0] > 0.7), np.array([False]), 0), np.array([[0.1], [0.9], [np.nan]])
    )
    np.testing.assert_allclose(made, [0, 10, 3], atol=0.25)


def test_a_growing_year_is_forecast_without_room_for_a_year_of_validation(tmp_path):
    times = pd.date_range("2018", "2020-12-31", freq="6h")
    load = 1.05 ** (np.arange(len(times)) / 1461) * (100 + times.hour - 15 * (times.day_of_week > 4))
    run = evoforecast.run(
        pd.DataFrame({"time": times, "y": load}),
        horizon=1460,
        models="stream-forest",
        effort="quick",
        workers=1,
        out=tmp_path,
    )
    assert run.leaderboard.set_index("model").mape["stream-forest"] < 0.5
    daily = run.optional_table("daily")
    np.testing.assert_allclose(daily.energy, 24 * daily["mean"])
    assert len(daily) >= 364


def test_amending_the_level_smooths_the_year_and_starts_from_the_latest_weeks():
    days = np.arange(4 * 365)
    load = 100 + 20 * np.sin(2 * np.pi * days / 365.25) + 6 * (days > 3 * 365 - 90)
    series, origin = series_of(load), np.array([3 * 365 - 1])
    plain, amended = (
        point_backtest(CalendarForest({"trees": 5, "amend_level": amend}, Task(60, 60)), series, origin)[0]
        for amend in (False, True)
    )
    assert np.abs(amended - load[3 * 365 :][:60]).mean() < 0.6 * np.abs(plain - load[3 * 365 :][:60]).mean()
