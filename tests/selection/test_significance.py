import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal, stats
from statsmodels.formula.api import ols

from evoforecast.runs.backtest.groups import block_length, blocked_anova, compare_field, scott_knott, tukey
from evoforecast.selection.significance import against, diebold_mariano, holm

TABLE = np.random.default_rng(0).normal(size=(4, 30)) + np.array([[0], [0.1], [2], [2.1]])


def test_diebold_mariano_matches_a_robust_regression_with_harveys_correction():
    first, second, count, overlap = *TABLE[:2], 30, 4
    robust = {"maxlags": overlap - 1, "kernel": "uniform", "use_correction": False}
    oracle = sm.OLS(first - second, np.ones(count)).fit(cov_type="HAC", cov_kwds=robust).tvalues[0]
    correction = np.sqrt((count + 1 - 2 * overlap + overlap * (overlap - 1) / count) / count)
    assert diebold_mariano(first, second, overlap).statistic == pytest.approx(oracle * correction)


@pytest.mark.parametrize("origins", [100, 300, 1200])
def test_diebold_mariano_keeps_its_size_under_a_twelve_step_overlap(origins):
    shocks = np.random.default_rng(0).normal(size=(2000, 2, origins + 11))
    losses = np.abs(np.lib.stride_tricks.sliding_window_view(shocks, 12, axis=-1).sum(axis=-1))
    assert 0.03 <= np.mean([diebold_mariano(*pair, 12).p < 0.05 for pair in losses]) <= 0.08


def test_holm_on_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    np.testing.assert_allclose(holm([0.7, np.nan, 0.6]), [1, np.nan, 1])


def test_verdicts():
    verdicts = against("b", dict(zip("abcd", TABLE - [[0], [0], [0], [5]], strict=True)), 1)
    assert [test["verdict"] for test in verdicts.values()] == ["tied", "worse", "better"]
    assert against("a", {"a": TABLE[0, :3], "b": TABLE[2, :3]}, 1)["b"]["verdict"] == "untested"


def test_anova_matches_statsmodels():
    long = pd.DataFrame(TABLE).stack().rename_axis(["model", "day"]).reset_index(name="loss")
    oracle = sm.stats.anova_lm(ols("loss ~ C(model) + C(day)", long).fit())
    assert blocked_anova(TABLE) == pytest.approx(
        (*oracle.loc["C(model)", ["F", "PR(>F)"]], *oracle.loc["Residual", ["mean_sq", "df"]])
    )


def test_tukey_matches_scipy():
    ours = tukey(TABLE[0].mean() - TABLE[1].mean(), 4, TABLE.var(axis=1, ddof=1).mean() / 30, 116)
    assert ours == pytest.approx(stats.tukey_hsd(*TABLE).pvalue[0, 1])


def test_scott_knott_on_a_worked_example():
    # The best cut, after the fourth mean, has 267.1 between its sides against a variance of 20.67, so the statistic is
    # 17.8, above 12.8. For the lower four it is 8.06, below 8.67.
    yields = np.array([49.6, 58.1, 61.0, 61.5, 67.6, 71.2, 71.3])
    assert scott_knott(yields, 79.61 / 6, 30) == [1, 1, 1, 1, 2, 2, 2]


def test_the_field_tests_match_scipy():
    field = compare_field("a", dict(zip("abcd", TABLE, strict=True)), 1)
    assert field["friedman"]["p"] == pytest.approx(stats.friedmanchisquare(*TABLE).pvalue)
    assert field["models"]["b"]["wilcoxon_p"] == pytest.approx(stats.wilcoxon(*TABLE[:2]).pvalue)
    assert [test["scott_knott"] for test in field["models"].values()] == [1, 1, 2, 2]


@pytest.mark.parametrize("correlation", [0, 0.3, 0.6])
def test_the_field_tests_keep_their_size_when_losses_are_autocorrelated(correlation):
    shocks = np.random.default_rng(0).normal(size=(400, 5, 365))
    alarms = []
    for table in signal.lfilter([1], [1, -correlation], shocks):
        length = block_length(table, 1)
        blocks = table[:, : 365 // length * length].reshape(5, -1, length).mean(axis=2)
        _, p, mean_square, freedom = blocked_anova(blocks)
        alarms.append([p < 0.05, max(scott_knott(blocks.mean(axis=1), mean_square / blocks.shape[1], freedom)) > 1])
    assert (np.mean(alarms, axis=0) < 0.1).all()


def test_more_models_do_not_blur_the_lead_over_naive():
    few = {"champion": TABLE[0], "naive": TABLE[1]}
    many = few | {f"other {number}": TABLE[2] + number for number in range(8)}
    assert against("champion", many, 1)["naive"] == against("champion", few, 1)["naive"]
