import pytest
from sklearn.base import clone
from sklearn.datasets import make_regression
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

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
