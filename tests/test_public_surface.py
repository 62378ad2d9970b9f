"""What is public explains itself, and a program written against release 0.1 still works."""

import doctest
import importlib.metadata
import inspect

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import evoforecast
from evoforecast import search
from evoforecast.data.series import Forecast
from tests.samples import hourly_frame

PUBLIC = {name: getattr(module, name) for module in (evoforecast, search) for name in module.__all__}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("evoforecast._utils.execution.opening.count_cores", lambda: 1)
    hourly_frame(60, start="2021-01-01")[["time", "load"]].to_csv("load.csv", index=False)
    scope = {"evoforecast": evoforecast, "np": np, **PUBLIC}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), scope, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


@pytest.mark.parametrize("function", [*filter(inspect.isfunction, PUBLIC.values()), evoforecast.AutoForecaster])
def test_each_argument_is_documented(function):
    assert [name for name in inspect.signature(function).parameters if f"{name}:" not in function.__doc__] == []


def test_dir_shows_the_public_names():
    assert set(evoforecast.__all__) <= set(dir(evoforecast))
    assert evoforecast.__version__ == importlib.metadata.version("evoforecast")


def test_a_model_that_lacks_a_method_is_told_which():
    class Unfinished(evoforecast.Forecaster):
        def fit(self, history):
            pass

    class WithQuantiles(Unfinished):
        def forecast(self, windows):
            return Forecast(windows)

    with pytest.raises(TypeError, match="predict"):
        Unfinished({}, None)
    assert WithQuantiles({}, None).predict(7) == 7


def test_a_program_for_release_0_1(tmp_path, load_csv):
    class Yesterday(evoforecast.Forecaster):
        def fit(self, history):
            assert len(history.times) == len(history.y) == len(history.filled) > history.season > history.day
            assert (self.task.horizon, self.task.budget, self.task.seed >= 0, history.covariates) == (24, 1, True, {})
            self.learned = {"day": history.day}

        def predict(self, windows):
            return windows.target(windows.steps - windows.horizon * self.settings["days"]) + self.settings["add"]

    evoforecast.register_model(
        "yesterday", Yesterday, settings={"add": 0}, space={"days": search.Integer(1, 2)}, searcher=search.Grid()
    )
    tables = {
        "ga-mlp": {"search": {"population": 3, "generations": 2, "racing": [0.5], "promote": 0.5}, "finalists": 1}
    }
    heard = []
    run = evoforecast.run(
        "load.csv", data_folder=tmp_path, horizon=24, models=["yesterday", "ga-mlp"], model=tables, effort="quick",
        workers=1, out=tmp_path / "run", notify=heard.append, progress=lambda title, share: heard.append(title),
    )  # fmt: skip
    assert {"ga-mlp", "backtest"} <= set(heard)
    assert (run.failures, run.notes, run.series, run.settings["horizon"], run.report.exists()) == ({}, [], {}, 24, True)
    assert {"lower_80", "upper_80", "lower_95", "upper_95"} <= set(run.backtest) & set(run.forecast)
    assert evoforecast.open_run(run.folder).steps.step.max() == 24
    pd.testing.assert_frame_equal(
        evoforecast.predict(run=run.folder, data=load_csv, plugins=()), run.forecast, check_dtype=False
    )
    assert evoforecast.export(run=run, out=tmp_path / "networks")
    assert list(evoforecast.read(data=load_csv)) == ["time", "load"]

    def objective(settings, seed, budget):
        return abs(settings["x"] - 0.1) + settings["flag"] + settings["kind"]

    space = {"x": search.Float(0.01, 1, log=True, steps=8), "flag": search.Flag(), "kind": search.Choice([0, 1])}
    genetic = search.Genetic(
        population=6,
        generations=3,
        tournament=2,
        elite=1,
        crossover=0.5,
        mutation=0.1,
        stagnation=2,
        target=0,
        racing=(0.5,),
        promote=0.5,
        heats=("flag",),
        screening=2,
        start=({"x": 0.1},),
    )
    for searcher in (
        genetic,
        search.Bayesian(trials=3, initial=2, batch=1),
        search.Random(trials=3),
        search.Grid(points=2, limit=99),
    ):
        result = search.minimize(objective, space, searcher, seed=1, workers=1, scheduler=None, time_limit=None)
        assert result.best.score == result.ranking[0].score
        assert bool(result.generations) == (searcher is genetic)
    estimator = evoforecast.GeneticSearchCV(Ridge(), {"alpha": search.Float(0.1, 1)}, population=4, generations=2, cv=2)
    assert "alpha" in estimator.fit(np.eye(6), np.arange(6)).best_params_
