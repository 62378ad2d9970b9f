import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.svm import SVR

from evoforecast.models.contract.forecaster import Task
from evoforecast.models.contract.learner import Examples
from evoforecast.models.forests import ForestLearner
from evoforecast.models.linear import LinearLearner
from evoforecast.models.presets.published.evolved_networks import published_genome
from evoforecast.models.svr import SvrLearner
from evoforecast.models.symbolic import SymbolicLearner
from evoforecast.models.symbolic.breeding import MUTATIONS

X = np.random.default_rng(0).normal(size=(200, 4)).astype(np.float32)
Y = (X[:, :1] * X[:, 1:2] + X[:, 2:3]).astype(float)


@pytest.mark.parametrize(
    ("learner", "oracle"),
    [
        (LinearLearner(penalty=0), LinearRegression()),
        (LinearLearner(penalty=0.1), Ridge(alpha=0.1 * len(X))),
        (SvrLearner(C=3, gamma=0.8), SVR(C=3, gamma=0.8 / 4)),
        (ForestLearner(n_estimators=7), RandomForestRegressor(7, random_state=0)),
    ],
)
def test_learners_agree_with_scikit_learn(learner, oracle):
    ours = learner.predict(learner.fit(Examples(X, Y, Task(1))), X / 2)
    np.testing.assert_allclose(ours[:, 0], oracle.fit(X, Y[:, 0]).predict(X / 2), atol=2e-3)


def test_svr_bounds_its_rows_whatever_c():
    x = np.random.default_rng(0).normal(30_000, 5000, (20_000, 3))
    learner = SvrLearner(C=1000, support_rows=400)
    learned = learner.fit(Examples(x, x[:, :1], Task(1)))
    assert len(learned["rows"]) == 400
    assert np.isfinite(learner.predict(learned, x[:5])).all()


@pytest.mark.parametrize("mutation", MUTATIONS)
def test_genetic_programming_learns_an_interaction(mutation):
    learner = SymbolicLearner(population=150, generations=25, mutation=mutation)
    [learned] = learner.fit_many([(learner, Examples(X, Y, Task(1)))])
    # Changing or shrinking leaves adds no structure, so those runs need only improve on the best single input.
    share = 1 if mutation in ("terminal", "shrink") else 0.7
    assert np.abs(learner.predict(learned, X) - Y).mean() < share * np.abs(Y - X[:, 2:3]).mean()
    assert "[gamma]" in learner.describe(learned, ["alpha", "beta", "gamma", "delta"])["formula"]
    assert np.isfinite(learner.predict(learned, np.zeros_like(X))).all()


def test_the_published_genome_has_53_bits_and_holds_the_published_winner():
    space, winner = published_genome(), {"units": [46, 57, 2, 8], "dropout": [0.01, 0, 0.11, 0.03]}
    genes = {"layers": 4} | {f"units_{n}": units for n, units in enumerate(winner["units"], 1)}
    genes |= {f"dropout_{n}": round(100 * rate) for n, rate in enumerate(winner["dropout"], 1)}
    assert space.bits == 53
    assert space.decode(space.encode(genes)) == winner
