import numpy as np
import pytest
from scipy.optimize import approx_fprime

import evoforecast
from evoforecast._utils.execution.workers import Workers
from evoforecast.models.cleaning import evolve_cleaner, marquardt
from evoforecast.models.cleaning.rules import learn_rules, rule_faults
from evoforecast.search.journal import Journal
from tests.samples import hourly_frame, series_of

TRUE = hourly_frame(56, start="2021-03-01").load.to_numpy()
FAULTS = {"spike": [200, 431, 432, 900], "zero": range(300, 307), "gap": range(500, 504), "stuck": range(701, 710)}


def with_faults(y):
    y = y.copy()
    y[FAULTS["spike"]] *= [1.3, 0.5, 0.6, 0.8]
    y[FAULTS["zero"]], y[FAULTS["gap"]], y[FAULTS["stuck"]] = 0, np.nan, y[700]
    return y


def clean(y, **options):
    return evoforecast.clean(series_of(y, "h").to_frame(), workers=1, **options)


def test_faults_are_repaired_while_a_level_shift_and_a_holiday_stay():
    true = TRUE * np.where(np.arange(len(TRUE)) > 1100, 1.3, 1)
    true[24 * 33 : 24 * 34] *= 1 - 0.2 * np.sin(np.linspace(0, np.pi, 24))
    cleaned = clean(with_faults(true))
    assert cleaned.flag[cleaned.flag != ""].to_dict() == {row: why for why, rows in FAULTS.items() for row in rows}
    assert np.abs(cleaned.value / true - 1)[cleaned.flag != ""].mean() < 0.02
    np.testing.assert_array_equal(cleaned.original, with_faults(true))
    np.testing.assert_array_equal(cleaned.value[cleaned.flag == ""], true[cleaned.flag == ""])


@pytest.mark.parametrize(
    "y", [np.maximum(TRUE - 1200, 0), TRUE - 1100, np.minimum(TRUE, 1300)], ids=["solar", "negative", "capped"]
)
def test_legitimate_zeros_negatives_and_caps_are_no_faults(y):
    assert (rule_faults(y, learn_rules(series_of(y, "h", 168)), causal=False) == "").all()


def test_negative_prices_are_left_alone():
    assert (clean(TRUE - 1100).flag == "").all()


def test_the_causal_cleaner_never_looks_ahead():
    faulty = with_faults(TRUE)
    cleaner = evolve_cleaner(series_of(faulty[:800], "h", 168), Workers(), Journal(), 0, causal=True)
    whole = cleaner.clean(faulty)
    assert whole.reasons[900] == "spike"
    for end in (303, 432, 706, 901, 1000):
        np.testing.assert_allclose(cleaner.clean(faulty[:end]).values, whole.values[:end], rtol=1e-6)


def test_the_published_method_repairs_a_spike_and_zeros_at_both_ends():
    faulty = TRUE.copy()
    faulty[[1, 600, 601]], faulty[900] = 0, 1.8 * TRUE[900]
    cleaned = clean(faulty, preset="published")
    assert {1, 600, 601, 900} <= set(np.flatnonzero(cleaned.flag != ""))
    assert np.abs(cleaned.value / TRUE - 1).max() < 0.45


def test_the_marquardt_jacobian_matches_finite_differences():
    random = np.random.default_rng(0)
    weights, windows = random.normal(size=11 * 7 + 5), random.random((4, 5))
    oracle = approx_fprime(weights, lambda shifted: marquardt.residuals(shifted, windows).ravel())
    np.testing.assert_allclose(marquardt.jacobian(weights, windows), oracle, atol=1e-5)
