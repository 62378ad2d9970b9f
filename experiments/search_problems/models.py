"""Real models on the data that scikit-learn ships, each scored on one held-out part so that a trial is quick."""

import numpy as np
from sklearn import datasets
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsRegressor
from sklearn.preprocessing import PolynomialFeatures, scale
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from evoforecast.search import Choice, Flag, Float, Integer
from experiments.search_problems.problem import Problem


def scorer(x, y, training, held_out=None):
    """The held-out MSE of a model on the standardised columns, times their `weights`."""
    x, test_x, y, test_y = train_test_split(scale(x), y, train_size=training, test_size=held_out, random_state=0)

    def score(model, weights=None):
        weights = np.ones(x.shape[1]) if weights is None else np.asarray(weights, float)
        used = weights > 0
        if not used.any():
            return np.var(test_y)
        model.fit((x * weights)[:, used], y)
        return np.mean((model.predict((test_x * weights)[:, used]) - test_y) ** 2)

    return score


def diabetes():
    x, y = datasets.load_diabetes(return_X_y=True)
    return x, scale(y)


def flags(count):
    return {f"use{number}": Flag() for number in range(count)}


def svr_on_diabetes():
    score = scorer(*diabetes(), 130, 150)
    space = {"C": Float(1e-2, 1e2, log=True), "gamma": Float(1e-4, 3, log=True), "epsilon": Float(1e-3, 1.5, log=True)}
    space["kernel"] = Choice(["rbf", "sigmoid", "poly"])
    return Problem(space, lambda settings: score(SVR(**settings, max_iter=1500)))


def features_for_cancer():
    score = scorer(*datasets.load_breast_cancer(return_X_y=True), 80)
    return Problem(flags(30), lambda settings: score(Ridge(1.0), list(settings.values())))


def neighbours_on_wine():
    """The alcohol content from the other measurements, each with a weight."""
    x, _ = datasets.load_wine(return_X_y=True)
    score = scorer(x[:, 1:], x[:, 0], 100)
    space = {f"w{number}": Float(0.02, 3, log=True) for number in range(12)}
    space |= {"k": Integer(1, 25), "weights": Choice(["uniform", "distance"])}

    def error(settings):
        model = KNeighborsRegressor(settings["k"], weights=settings["weights"], algorithm="kd_tree")
        return score(model, [settings[f"w{number}"] for number in range(12)])

    return Problem(space, error)


def kernel_ridge_on_digits():
    x, y = datasets.load_digits(return_X_y=True)
    score = scorer(x[:, x.std(axis=0) > 2], np.eye(10)[y], 110, 130)
    space = {
        "kernel": Choice(["rbf", "laplacian", "poly"]),
        "alpha": Float(1e-5, 1e2, log=True),
        "gamma": Float(1e-5, 1, log=True),
        "degree": Integer(2, 6).when(kernel="poly"),
        "coef0": Float(0.01, 5, log=True).when(kernel="poly"),
    }
    return Problem(space, lambda settings: score(KernelRidge(**settings)))


def tree_on_diabetes():
    """A rough landscape: with random splits, a small change of a setting grows another tree."""
    score = scorer(*diabetes(), 220)
    space = {
        "max_depth": Integer(1, 12),
        "min_samples_leaf": Integer(1, 40),
        "min_samples_split": Integer(2, 60),
        "max_features": Float(0.1, 1),
        "ccp_alpha": Float(1e-5, 0.3, log=True),
        "splitter": Choice(["best", "random"]),
    }
    return Problem(space, lambda settings: score(DecisionTreeRegressor(**settings, random_state=0)))


def interactions_for_diabetes():
    x, y = diabetes()
    score = scorer(PolynomialFeatures(include_bias=False).fit_transform(scale(x))[:, :39], y, 150)
    space = flags(39) | {"alpha": Float(1e-2, 1e3, log=True)}
    return Problem(
        space, lambda settings: score(Ridge(settings["alpha"]), [settings[f"use{number}"] for number in range(39)])
    )
