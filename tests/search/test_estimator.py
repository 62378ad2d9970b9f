import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import make_regression
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, ShuffleSplit, TimeSeriesSplit

from evoforecast import GeneticSearchCV
from evoforecast.search import Float

X, Y = make_regression(80, 20, noise=60, random_state=0)


def test_it_matches_an_exhaustive_search_on_a_small_space():
    space, folds = {"alpha": [0.01, 1, 10, 1000], "fit_intercept": [False, True]}, TimeSeriesSplit(3)
    ours, oracle = GeneticSearchCV(Ridge(), space, cv=folds).fit(X, Y), GridSearchCV(Ridge(), space, cv=folds).fit(X, Y)
    assert ours.best_params_ == oracle.best_params_
    assert sorted(ours.cv_results_["mean_test_score"]) == pytest.approx(sorted(oracle.cv_results_["mean_test_score"]))
    assert ours.predict(X) == pytest.approx(oracle.predict(X))


def test_a_clone_finds_the_same():
    search = GeneticSearchCV(Ridge(), {"alpha": Float(1e-3, 1e3, log=True)}, population=5, generations=2, cv=2)
    assert clone(search).fit(X, Y).best_params_ == search.fit(X, Y).best_params_


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(4))
def test_generations_that_fail_whole_are_recorded_as_in_a_grid_search(seed):
    space = {"solver": ["svd", "lbfgs", "cholesky"], "positive": [True, False], "alpha": [0.1, 1, 10]}
    ours, oracle = GeneticSearchCV(Ridge(), space, cv=2, random_state=seed), GridSearchCV(Ridge(), space, cv=2)
    scores = [np.sort(search.fit(X, Y).cv_results_["mean_test_score"]) for search in (ours, oracle)]
    np.testing.assert_allclose(*scores)
    with pytest.raises(ValueError, match="fits failed"):
        GeneticSearchCV(Ridge(), {"alpha": [-1, -2]}, cv=2).fit(X, Y)


def test_every_generation_gets_the_same_folds():
    search = GeneticSearchCV(Ridge(), {"max_iter": list(range(1, 40))}, trials=20, cv=ShuffleSplit(2))
    assert len(set(search.fit(X, Y).cv_results_["mean_test_score"])) == 1
    assert isinstance(search.cv, ShuffleSplit)


@pytest.mark.parametrize("seed", [None, np.int64(3), np.random.RandomState(0), np.random.default_rng(0)])
def test_it_takes_what_scikit_learn_takes(seed, capsys):
    space = [{"alpha": stats.loguniform(1e-2, 1e2)}, {"solver": ["lsqr"], "max_iter": stats.randint(5, 9)}]
    options = {"trials": 12, "cv": GroupKFold(2), "verbose": 1, "return_train_score": True}
    results = (
        GeneticSearchCV(Ridge(), space, random_state=seed, **options).fit(X, Y, groups=np.arange(80) % 4).cv_results_
    )
    assert {tuple(settings) for settings in results["params"]} <= {("alpha",), ("solver", "max_iter")}
    assert len(results["mean_train_score"]) == 12
    assert "Fitting 2 folds" in capsys.readouterr().out
