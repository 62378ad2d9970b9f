"""What every model promises."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from evoforecast._utils.serialization import read_state, write_state
from evoforecast.data.series import Windows, actuals
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.contract.forecasting import forecast_of
from evoforecast.models.presets.recipe import Problem
from evoforecast.models.presets.registry import BASELINES, recipe_of
from tests.samples import TINY_MODELS, daily_frame, hourly_frame, point_backtest, series_of

ORIGINS = np.arange(119, 150)
SETTINGS = {kind: table.get("settings", {}) for kind, table in TINY_MODELS.items()}
NEED_SKILL = ("test_after_a_gap_the_right_steps_are_forecast", "test_it_beats_the_mean_of_the_history")


@pytest.fixture(params=[*BASELINES, *TINY_MODELS, "pretrained"])
def kind(request):
    if request.param == "pretrained":
        # Random weights keep every promise but that of skill.
        real = request.node.originalname in NEED_SKILL
        SETTINGS["pretrained"] = {"weights": str(request.getfixturevalue("real_weights" if real else "tiny_weights"))}
    return request.param


def build(kind, series, horizon=3, seed=0, gap=0):
    task = Task(horizon, stride=series.day, seed=seed, gap=gap)
    recipe = recipe_of(kind, None, Problem(series, task, "quick"))
    return recipe.forecaster(recipe.settings | SETTINGS.get(kind, {}), task)


def forecasts(kind, series, origins=ORIGINS, **options):
    return point_backtest(build(kind, series.head(origins[0] + 1)), series, origins, **options)


@pytest.fixture
def series():
    noise = np.random.default_rng(1).normal(size=(2, 160))
    return series_of(daily_frame().y + noise[0], known={"known": noise[0]}, past={"past": noise[1]})


@pytest.mark.parametrize("refit_every", [0, 10])
def test_nothing_after_an_origin_moves_its_forecast(kind, series, refit_every):
    origin = 133
    after, beyond = (np.where(np.arange(160) > last, 1000, 1) for last in (origin, origin + 3))
    changed = replace(
        series,
        y=series.y * after,
        past={"past": series.past["past"] * after},
        known={"known": series.known["known"] * beyond},
    )
    before, later = (forecasts(kind, one, ORIGINS[:20], refit_every=refit_every) for one in (series, changed))
    np.testing.assert_array_equal(before[ORIGINS[:20] <= origin], later[ORIGINS[:20] <= origin])


def test_after_a_gap_the_right_steps_are_forecast(kind):
    series = series_of(daily_frame(300).y + 20 * (np.arange(300) % 7 == 0))
    origins = np.arange(249, 290)
    forecast = point_backtest(build(kind, series.head(250), gap=2), series, origins)
    errors = [np.abs(forecast - actuals(series, origins, 3, gap)).mean() for gap in (2, 0)]
    assert errors[0] < (1.3 if kind == "naive" else 0.8) * errors[1]


def test_same_seed_gives_same_result(kind, series):
    np.testing.assert_array_equal(forecasts(kind, series), forecasts(kind, series))


@pytest.mark.parametrize("first", [1.0, 1.001], ids=["constant", "all but constant, which reaches the learner"])
def test_ones_give_one(kind, first):
    np.testing.assert_allclose(
        forecasts(kind, series_of([first, *np.ones(19)]), np.array([19])), 1, rtol=2 * abs(first - 1) + 1e-6
    )


@pytest.mark.parametrize("freq", ["D", "h"])
def test_it_beats_the_mean_of_the_history(kind, freq):
    if freq == "D":
        series, horizon, origins = series_of(daily_frame(400).y + 8 * (np.arange(400) % 7 == 0)), 3, np.arange(349, 396)
    else:
        frame = hourly_frame()
        series = series_of(frame.load, "h", 168, known={"temperature": frame.temperature.to_numpy()})
        horizon, origins = 24, np.arange(35 * 24 - 1, 41 * 24, 24)
    if kind == "naive":
        series = series_of(series.y.cumsum(), freq, series.season)
        horizon, origins = 1, np.arange(origins[0], origins[-1])  # It promises no more than the next step.
    history, actual = series.head(origins[0] + 1), actuals(series, origins, horizon)
    error = np.abs(point_backtest(build(kind, history, horizon), series, origins) - actual).mean()
    assert error < 0.75 * np.abs(history.y.mean() - actual).mean()


def test_predict_changes_nothing(kind, series):
    model = build(kind, series)
    model.fit(series.head(120))
    before = pickle.dumps(vars(model))
    forecast_of(model, Windows.at(series, ORIGINS, 3))
    assert pickle.dumps(vars(model)) == before


def test_a_change_of_units_rescales_the_forecast(kind, series):
    trending = replace(series, y=series.y + 0.2 * np.arange(160))
    small = forecasts(kind, replace(trending, y=trending.y / 1e6))
    np.testing.assert_allclose(small * 1e6, forecasts(kind, trending), rtol=2e-3)


def test_gaps_are_bridged(kind, series):
    for values in (series.y, series.known["known"], series.past["past"]):
        values[[5, 60, 61, 62, 63, 119, 130]] = np.nan
    assert np.abs(forecasts(kind, series) - 54).max() < 20


def test_a_short_history_is_enough(kind, series):
    assert np.abs(forecasts(kind, series, np.array([13])) - 54).max() < 25


def test_a_constant_covariate_does_no_harm(kind, series):
    assert np.abs(forecasts(kind, replace(series, past={"flat": np.zeros(160)})) - 54).max() < 20


def test_more_inputs_than_rows(kind):
    noise = np.random.default_rng(0).normal(size=(248, 84))
    wide = series_of(50 + noise[0], past={f"x{number}": column for number, column in enumerate(noise[1:])})
    assert np.abs(forecasts(kind, wide, np.array([83])) - 50).max() < 10


def test_what_is_learned_survives_storage(kind, series, tmp_path):
    model, restored = build(kind, series), build(kind, series)
    expected = point_backtest(model, series, ORIGINS)
    write_state(tmp_path / "state", model.learned)
    restored.restore(read_state(tmp_path / "state"))
    np.testing.assert_array_equal(restored.predict(Windows.at(series, ORIGINS, 3)), expected)
