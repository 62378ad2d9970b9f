import numpy as np
import pytest
from sklearn import metrics

from evoforecast.models.metrics import Reference, mape_objection, pinball, score
from evoforecast.models.presets.recipe import Complexity
from evoforecast.runs.backtest.breakdown import breakdown
from evoforecast.runs.backtest.profile import rank_inputs
from evoforecast.selection.splits import plan_split, with_folds
from evoforecast.selection.tuning.champion import choose_champion
from tests.samples import series_of

RANDOM = np.random.default_rng(0)


def test_metrics_match_scikit_learn_and_skip_missing_actuals():
    actual, forecast = RANDOM.uniform(1, 9, (2, 50))
    ours = score(np.append(actual, np.nan), np.append(forecast, 1e9), Reference(2, 4))
    assert ours["mae"] == pytest.approx(metrics.mean_absolute_error(actual, forecast)) == 2 * ours["mase"]
    assert ours["mse"] == pytest.approx(metrics.mean_squared_error(actual, forecast)) == 16 * ours["scaled_mse"]
    assert ours["rmse"] == pytest.approx(metrics.root_mean_squared_error(actual, forecast))
    assert ours["mape"] == pytest.approx(100 * metrics.mean_absolute_percentage_error(actual, forecast))


def test_the_0_to_1_scale_spans_observed_values_only():
    history = series_of([1, 1, 9, 1, 9, np.nan, 1], "D", 3)
    assert history.filled.max() > 9
    assert Reference.of(history.y, 3).span == 8


def test_mape_is_withheld_at_zero():
    actual = np.array([0, 0, 74.0])
    scores = score(actual, np.array([300, 300, 74.0]), Reference(1, 1))
    assert np.isnan(scores["mape"])
    assert "2 of the scored actuals are zero" in mape_objection(actual)
    assert (scores["smape"], scores["bias"]) == pytest.approx((400 / 3, 200))


def test_pinball_matches_scikit_learn():
    actual, quantiles = RANDOM.normal(size=50), RANDOM.normal(size=(50, 2))
    theirs = [
        metrics.mean_pinball_loss(actual, column, alpha=level)
        for column, level in zip(quantiles.T, (0.1, 0.7), strict=True)
    ]
    assert pinball(actual, quantiles, (0.1, 0.7)).mean() == pytest.approx(np.mean(theirs))


@pytest.mark.parametrize(("lead", "champion"), [(-0.01, "greedy"), (0.01, "greedy"), (0.5, "ridge")])
def test_the_committee_wins_unless_a_model_is_clearly_better(lead, champion):
    noise = np.random.default_rng(1).normal(size=200)
    losses = {"greedy": np.full(200, 5.0), "ridge": 5 - lead + noise - noise.mean()}
    assert choose_champion(losses, {"ridge": Complexity.LINEAR, "greedy": Complexity.COMMITTEE}, 1) == champion


@pytest.mark.parametrize(("lead", "champion"), [(0.05, "adaptive"), (1, "greedy")])
def test_an_adaptive_committee_wins_unless_another_is_clearly_better(lead, champion):
    noise = np.random.default_rng(1).normal(size=200)
    losses = {"adaptive": np.full(200, 5.0), "greedy": 5 - lead + noise - noise.mean()}
    complexity = {"adaptive": Complexity.ADAPTIVE_COMMITTEE, "greedy": Complexity.COMMITTEE}
    assert choose_champion(losses, complexity, 1) == champion


@pytest.mark.parametrize(("days", "folds"), [(80, 3), (1500, 1)])
def test_only_a_short_validation_span_gets_earlier_folds(days, folds):
    series = series_of(np.ones(24 * days), "h", 168)
    split = with_folds(plan_split(series, 24, 24, None, None, gap=14), series, None)
    assert len(split.fold_starts) == folds
    assert split.validation_origins.max() + 14 + 24 <= split.test_origins.min()
    assert set(series.times[np.r_[split.validation_origins, split.test_origins]].hour) == {9}


def test_anova_f_is_that_of_the_correlation():
    x, noise = RANDOM.normal(size=(2, 300))
    r = np.corrcoef(x, x + noise)[0, 1]
    assert next(iter(rank_inputs(series_of(x + noise, known={"x": x})).items())) == (
        "x",
        pytest.approx(298 * r**2 / (1 - r**2)),
    )


def test_the_breakdown_places_an_error_at_its_hour():
    series, positions = series_of(np.full(24 * 14, 100), "h", 168), np.arange(24 * 14).reshape(14, 24)
    found = breakdown(series, positions, np.where(positions % 24 == 18, 110.0, 100))
    assert found["groups"]["hour"]["18h"] == {"count": 14, "error": 10, "bias": 10}
    assert found["groups"]["hour"]["17h"]["error"] == 0
    assert found["daily"]["peaks too high"]["count"] == 14
