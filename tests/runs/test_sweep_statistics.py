import numpy as np
import pandas as pd
import pytest
from scipy import stats

from evoforecast.runs.sweeps.statistics import NO_EVIDENCE, compare_scores, friedman, mean_ranks, paired_tests

# Demšar (2006), table 6: the AUC of four variants of C4.5. Its third value for "voting" ranks above the second.
AUC = pd.DataFrame({
    "plain": [.763, .599, .954, .628, .882, .936, .661, .583, .775, 1, .94, .619, .972, .957],
    "m": [.768, .591, .971, .661, .888, .931, .668, .583, .838, 1, .962, .666, .981, .978],
    "cf": [.771, .590, .968, .654, .886, .916, .609, .563, .866, 1, .965, .614, .9751, .946],
    "m+cf": [.798, .569, .967, .657, .898, .931, .685, .625, .875, 1, .962, .669, .975, .970],
})  # fmt: skip


def scores_of(errors):
    """From an array of variants x tasks x seeds."""
    index = pd.MultiIndex.from_product(map(range, errors.shape), names=["variant", "task", "seed"])
    table = pd.DataFrame({"mae": errors.ravel(), "model": "mlp", "champion": True}, index).reset_index()
    return table.astype({"variant": str, "task": str})


def among_variants(errors):
    return compare_scores(scores_of(errors)).tests.query("among == 'variants'")


def verdicts_of(errors):
    cells = pd.MultiIndex.from_product(map(range, errors.shape[1:]), names=["task", "seed"])
    return paired_tests(pd.DataFrame(errors.reshape(len(errors), -1).T, cells), "variants").verdict


def test_demsars_worked_example():
    assert mean_ranks(2 - AUC)["mean_rank"].tolist() == pytest.approx([3.143, 2.000, 2.893, 1.964], abs=5e-4)
    found = friedman(2 - AUC)
    assert found["critical_difference"] == pytest.approx(1.25, abs=0.005)
    # The paper leaves out the correction for ties: three pairs, and one tie of all four.
    ties = 1 - (3 * (2**3 - 2) + (4**3 - 4)) / (14 * 4 * (4**2 - 1))
    assert found["statistic"] * ties == pytest.approx(9.28, abs=0.005)


@pytest.mark.parametrize("shape", [(2, 1, 10), (2, 3, 6), (2, 12, 2)])
def test_equal_variants_seldom_differ(shape):
    random, sweeps = np.random.default_rng(0), 100
    sizes = 10.0 ** np.arange(shape[1])[:, None]
    verdicts = [verdicts_of(sizes * random.lognormal(0, 0.1, shape)) for _ in range(sweeps)]
    assert sum(verdict.str.endswith("better").any() for verdict in verdicts) <= stats.binom.isf(0.05, sweeps, 0.05)


def test_a_real_difference_is_found_with_its_size():
    errors = np.random.default_rng(0).lognormal(0, 0.02, (2, 8, 3)) * np.array([0.9, 1])[:, None, None]
    [row] = among_variants(errors).itertuples()
    assert row.verdict == "first is better" and row.ratio_low < 0.9 < row.ratio_high and row.wins == 1
    assert row.p == pytest.approx(stats.wilcoxon(*errors.mean(axis=2)).pvalue)


def test_seeds_are_not_tasks():
    errors = np.random.default_rng(0).lognormal(0, 0.01, (2, 2, 50)) * np.array([0.9, 1])[:, None, None]
    tests = among_variants(errors).set_index("over")
    assert tests.loc["all tasks", ["n", "verdict"]].tolist() == [2, NO_EVIDENCE]
    assert tests.loc["0", "verdict"] == "first is better"


def test_seeds_that_change_nothing_are_no_evidence():
    assert among_variants(np.ones((2, 1, 20)) * np.array([0.9, 1])[:, None, None]).verdict.tolist() == [NO_EVIDENCE]


def test_a_naive_champion_does_not_hide_how_variants_differ():
    own = scores_of(np.random.default_rng(0).lognormal(0, 0.01, (2, 1, 6)) * np.array([0.9, 1])[:, None, None])
    scores = pd.concat([own.assign(model="naive", mae=0.5), own.assign(champion=False)], ignore_index=True)
    assert compare_scores(scores).tests.query("among == 'variants'").verdict.tolist() == ["first is better"]
