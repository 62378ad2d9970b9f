"""Any scikit-learn regressor as a member."""

import pickle

import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMRegressor
from scipy.stats import loguniform
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Lasso, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import evoforecast
from evoforecast import AutoForecaster, InputError
from evoforecast.search import Float
from tests.samples import daily_frame, hourly_frame, zones_frame

SMALL = {"horizon": 24, "effort": "quick", "workers": 1, "folds": 1}
LOAD = hourly_frame()[["time", "load"]]


@pytest.mark.parametrize(
    "regressor",
    [
        LGBMRegressor(n_estimators=40),
        HistGradientBoostingRegressor(max_iter=40),
        make_pipeline(StandardScaler(), Ridge()),
    ],
    ids=["LGBMRegressor", "HistGradientBoostingRegressor", "Ridge"],
)
def test_it_wins_and_is_stored_without_pickle(regressor, tmp_path, request, capfd):
    run = evoforecast.run(LOAD, models=[regressor], out=tmp_path / "run", **SMALL)
    assert run.champion == request.node.callspec.id
    assert "skops" in run.notes[-1]
    pd.testing.assert_frame_equal(evoforecast.predict(run.folder, LOAD), run.forecast, check_dtype=False)
    assert evoforecast.update(run, hourly_frame(44)[42 * 24 :], out=tmp_path / "new").forecast is not None
    assert not hasattr(regressor, "n_features_in_")
    assert capfd.readouterr().out == ""


def test_a_searched_regressor_is_pooled_alike_by_any_number_of_workers(tmp_path):
    models = [
        ("trees", LGBMRegressor(n_estimators=10, subsample=0.5, subsample_freq=1), {"num_leaves": [4, 16]}),
        "vote",
    ]
    forecasts = [
        AutoForecaster(**SMALL | {"workers": workers}, target="load", by="zone", pooled=True, models=models)
        .fit(zones_frame(2, 28))
        .predict()
        for workers in (1, 2)
    ]
    pd.testing.assert_frame_equal(*forecasts)


def test_a_space_may_hold_objects_distributions_and_inputs(tmp_path):
    pipeline = make_pipeline(StandardScaler(), Ridge())
    space = {"ridge": [Lasso(1e6), Ridge()], "standardscaler__with_std": [True], "lags": [2, 7]}
    models = [("pipe", pipeline, space), ("ridge", Ridge(), {"alpha": loguniform(0.1, 10), "tol": Float(1e-4, 1e-3)})]
    run = evoforecast.run(daily_frame(), models=models, out=tmp_path, **SMALL | {"horizon": 2})
    assert run.analysis["models"]["pipe"]["settings"]["regressor__ridge"] == "1: Ridge"
    assert run.analysis["models"]["ridge"]["search"]["trials"] == 8
    assert evoforecast.run(daily_frame(), models=models, out=tmp_path, **SMALL | {"horizon": 2}) == run
    with pytest.raises(InputError, match="different run"):
        evoforecast.run(daily_frame(), models=[models[0], ("ridge", Ridge(2))], out=tmp_path, **SMALL | {"horizon": 2})


def test_a_folder_runs_code_only_if_it_is_trusted(tmp_path, cli, monkeypatch):
    pipeline = make_pipeline(FunctionTransformer(lambda x: np.tanh(x)), Ridge())
    forecaster = AutoForecaster(models=[pipeline], **SMALL).fit(LOAD)
    with pytest.warns(UserWarning, match="only pickle can store"):
        folder = forecaster.save(tmp_path / "saved")
    LOAD.to_csv("load.csv", index=False)
    with monkeypatch.context() as patch:
        patch.setattr(pickle, "loads", pytest.fail)
        with pytest.raises(InputError, match="trusted=True"):
            evoforecast.load(folder)
        assert cli("predict", folder, "load.csv")[0] == 2
    assert cli("predict", folder, "load.csv", "--trusted")[0] == 0
    loaded = evoforecast.load(folder, trusted=True)
    pd.testing.assert_frame_equal(loaded.predict(), forecaster.predict())
    pd.testing.assert_frame_equal(clone(loaded).fit(LOAD).predict(), forecaster.predict())


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ([Ridge], "is no model"),
        ([LogisticRegression()], "is a classifier"),
        ([("naive", Ridge())], "is taken"),
        ([("a", Ridge()), ("a", Lasso())], "is taken"),
        ([("a", Ridge(), {"alpah": [1]})], "Did you mean 'alpha'"),
        ([("a/b", Ridge())], "cannot name a model"),
    ],
)
def test_what_is_no_member_is_refused(models, message):
    with pytest.raises(InputError, match=message):
        AutoForecaster(models=models, **SMALL).fit(LOAD)


def test_an_object_that_a_users_model_has_learned_is_saved(tmp_path):
    class Wrapped(evoforecast.Forecaster):
        def fit(self, history):
            self.learned = {"by lag": {7: Ridge().fit(history.filled[:-7, None], history.filled[7:])}}

        def predict(self, windows):
            return self.learned["by lag"][7].predict(windows.target([-6]))[:, None]

    evoforecast.register_model("wrapped", Wrapped)
    frame = daily_frame(300).assign(y=np.random.default_rng(0).normal(size=300))
    run = evoforecast.run(frame, horizon=1, models="wrapped", workers=1, out=tmp_path)
    assert run.champion == "wrapped"
    pd.testing.assert_frame_equal(evoforecast.predict(run, frame), run.forecast, check_dtype=False)
