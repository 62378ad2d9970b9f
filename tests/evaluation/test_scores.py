import numpy as np
import pytest
from sklearn import metrics

from evoforecast.evaluation.breakdown import breakdown
from evoforecast.evaluation.champion import choose_champion
from evoforecast.evaluation.intervals import bounds, coverage, half_widths
from evoforecast.evaluation.metrics import Reference, mape_objection, score
from evoforecast.evaluation.profile import rank_inputs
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
    assert Reference.of(history).span == 8


def test_mape_is_withheld_at_zero():
    actual = np.array([0, 0, 74.0])
    scores = score(actual, np.array([300, 300, 74.0]), Reference(1, 1))
    assert np.isnan(scores["mape"])
    assert "2 of the scored actuals are zero" in mape_objection(actual)
    assert (scores["smape"], scores["bias"]) == pytest.approx((400 / 3, 200))


def test_conformal_widths_are_order_statistics():
    assert half_widths(np.arange(1.0, 20)[:, None]).tolist() == [[16], [19]]


def test_intervals_cover_fresh_errors_at_each_step():
    seen, fresh = RANDOM.standard_t(3, (2, 4000, 3)) * [1, 2, 4]
    widths = half_widths(seen)
    assert widths[0] / widths[0, 0] == pytest.approx([1, 2, 4], rel=0.1)
    assert [coverage(fresh, bounds(0 * fresh, widths))[f"coverage_{level}"] for level in (80, 95)] == pytest.approx(
        [80, 95], abs=1.5
    )


@pytest.mark.parametrize(("lead", "champion"), [(0.01, "ridge"), (0.5, "network")])
def test_the_simpler_model_wins_unless_validation_separates_them(lead, champion):
    noise = np.random.default_rng(1).normal(size=200)
    losses = {"ridge": np.full(200, 5.0), "network": 5 - lead + noise - noise.mean()}
    assert choose_champion(losses, {"ridge": 1, "network": 2}, 1) == champion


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
