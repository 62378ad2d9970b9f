from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoforecast.data.series import Bounds, Windows
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.features.cache import CACHE, Cache
from evoforecast.models.features.formulas import COMBINING, OPERATIONS, evaluate
from evoforecast.models.linear import Linear
from evoforecast.models.neural import Mlp
from evoforecast.models.presets.input_genes import default_inputs, input_space
from evoforecast.models.presets.recipe import Problem, Recipe
from evoforecast.search import Proposal, minimize
from evoforecast.selection.covariates.formulas import evolve_formulas
from evoforecast.selection.splits import plan_split
from evoforecast.selection.tuning.objective import Objective
from evoforecast.selection.validation import Validation
from tests.samples import hourly_frame, point_backtest, series_of

FRAME = hourly_frame(30)
LOAD = series_of(FRAME.load, "h", 168, known={"temperature": FRAME.temperature.to_numpy()})
ORIGINS = np.arange(24 * 25 - 1, 24 * 29, 24)


def formulas_of(series):
    def search(name, space, searcher, loss):
        return minimize(loss, space, searcher, workers=1).best.settings

    return evolve_formulas(series, Task(24, 24), search)


def test_the_search_finds_wind_speed_in_u_and_v():
    u, v, noise = np.random.default_rng(0).normal(0, 4, (3, 3000))
    series = series_of(
        np.tanh(np.hypot(u, v) / 6) ** 3 + noise / 200, "h", 24, known={"u": u, "v": v, "x": noise[::-1]}
    )
    assert formulas_of(series)[0] == ["magnitude", "u", "v"]


def test_it_builds_nothing_from_noise():
    y, a, b = np.random.default_rng(0).normal(size=(3, 3000))
    assert formulas_of(series_of(y, "h", 24, known={"a": a}, past={"b": b})) == []


@pytest.mark.parametrize("operation", OPERATIONS)
def test_no_formula_reads_the_future(operation):
    series = series_of(np.ones(50), known={"a": np.arange(50.0)}, past={"b": np.arange(50.0)})
    formula = [operation, "b", "a" if operation in COMBINING else 1]
    later = replace(series, past={"b": np.where(np.arange(50) > 30, 999, series.past["b"])})
    np.testing.assert_array_equal(
        *(evaluate(formula, Windows.at(version, [30], 5), np.arange(-3, 1)) for version in (series, later))
    )
    with pytest.raises(LookupError, match="future"):
        evaluate(formula, Windows.at(series, [30], 5), np.array([2]))


@given(st.integers(0, 10**6), st.sampled_from(["direct", "stepwise"]))
def test_the_cache_changes_no_forecast(seed, strategy):
    problem = Problem(LOAD.head(600), Task(24, 24))
    space = input_space(problem)
    settings = default_inputs(problem, strategy) | space.at(space.sample(np.random.default_rng(seed)))
    settings |= dict.fromkeys(["changes", "bends", "surroundings", "regularity"], True) | {"weekly_lags": 2}
    cached = point_backtest(Linear(settings, problem.task), LOAD, ORIGINS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CACHE, "get", lambda _, compute: compute())
        np.testing.assert_array_equal(point_backtest(Linear(settings, problem.task), LOAD, ORIGINS), cached)


def test_the_cache_keeps_to_its_bound_and_drops_the_oldest():
    cache = Cache(30_000)
    for key in (1, 2, 3, 1, 4):
        cache.get(key, lambda: np.zeros(1000))
    assert cache.bytes <= 30_000
    assert [cache.get(key, lambda: None) is not None for key in (1, 4, 2)] == [True, True, False]


def test_a_covariate_far_outside_its_past_cannot_run_away():
    wild = replace(LOAD, known={"temperature": np.where(np.arange(720) >= 600, 1e4, LOAD.known["temperature"])})
    free, bounded = (point_backtest(Linear({"bounded": flag}, Task(24, 24)), wild, ORIGINS) for flag in (False, True))
    assert np.abs(bounded).max() < 5000 < np.abs(free).max()


@pytest.fixture
def objective():
    unbounded = Bounds(np.array([-np.inf]), np.array([np.inf]))
    validation = Validation.of(LOAD, LOAD, plan_split(LOAD, 24, 24, None, None), unbounded, (0.5,))
    return Objective(validation, Recipe(Mlp, {"epochs": 9}), Task(24, 24))


def test_a_promoted_trial_goes_on_from_its_weights_even_after_a_kill(objective):
    [first] = objective.evaluate([Proposal("a", {}, 1 / 3, 7)])
    continued, resumed = objective.evaluate(
        [Proposal("b", {}, 1, 7, first.state), Proposal("b", {}, 1, 7, None, (1 / 3,))]
    )
    assert (first.details["epochs"], continued.details["epochs"]) == (3, 6)
    assert resumed.score == continued.score < first.score


def test_building_rows_in_pieces_changes_no_forecast(monkeypatch):
    settings = default_inputs(Problem(LOAD, Task(24, 24)), "stepwise") | {"penalty": 0.01}
    whole = point_backtest(Linear(settings, Task(24, 24)), LOAD, ORIGINS)
    monkeypatch.setattr("evoforecast.models.features.rows.MOST_ROWS_AT_ONCE", 100)
    np.testing.assert_allclose(point_backtest(Linear(settings, Task(24, 24)), LOAD, ORIGINS), whole, rtol=1e-5)
