"""The estimator: it is the model that a run backtests, and it keeps scikit-learn's conventions."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import evoforecast
from evoforecast import AutoForecaster, InputError
from evoforecast.selection.planning.config import Experiment
from tests.samples import daily_frame, hourly_frame, zones_frame

STORED = Path(__file__).parents[1] / "runs/stored"
SMALL = {"effort": "quick", "workers": 1, "folds": 1}
COMMITTEE = {"models": ["linear", "ga-mlp", "adaptive"], "model": {"ga-mlp": {"search": {"trials": 3}, "finalists": 2}}}
ZONES = {"horizon": 24, "target": "load", "by": "zone", "models": ["linear", "adaptive"]}
BERLIN = hourly_frame(56, start="2021-02-08").pipe(
    lambda frame: frame.assign(time=frame.time.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin"))
)
KINDS_OF_RUN = {
    "single": (hourly_frame(), {"horizon": 24, "known": "temperature"} | COMMITTEE),
    "gap and a clock change": (
        BERLIN,
        {"horizon": 24, "gap": 14, "past": "temperature", "models": ["linear", "adaptive"]},
    ),
    "cleaned days": (
        daily_frame(),
        {"horizon": 3, "clean": True, "metric": "pinball", "models": ["arima-auto", "tree", "vote"]},
    ),
    "pooled": (zones_frame(3), ZONES | {"pooled": True}),
    "pooled sums": (zones_frame(3), ZONES | {"pooled": True, "total": True}),
    "separate sums": (zones_frame(2), ZONES | {"total": True, "gap": 14}),
}


def known_at(frame, origin):
    """The rows at hand at an origin: known covariates run on, and all else stops."""
    later = frame.time > origin
    return frame.assign(**{name: frame[name].mask(later) for name in {"y", "load"} & set(frame)})


@pytest.mark.parametrize("kind", KINDS_OF_RUN)
def test_predict_equals_the_backtest_also_after_pickling_and_saving(kind, tmp_path):
    frame, settings = KINDS_OF_RUN[kind]
    run = evoforecast.run(frame, refit_every=0, out=tmp_path / "run", **settings, **SMALL)
    champions = run.leaderboard.loc[run.leaderboard.champion].filter(["series", "model"])
    backtest = run.backtest.merge(champions).drop(columns="actual")
    fitted = AutoForecaster(**settings, **SMALL).fit(frame[frame.time < backtest.time.min()])
    scores = fitted.leaderboard_.drop(columns="seconds")
    pd.testing.assert_frame_equal(scores, run.leaderboard[scores.columns], check_dtype=False)
    copies = [fitted, pickle.loads(pickle.dumps(fitted)), evoforecast.load(fitted.save(tmp_path / "saved"))]
    origins = backtest.origin.unique()
    for forecaster, origin in zip([fitted, *copies], origins[[0, 1, len(origins) // 2, -1]], strict=True):
        predicted = forecaster.predict(known_at(frame, origin), notify=lambda _: None)
        expected = backtest[backtest.origin == origin].reset_index(drop=True)
        pd.testing.assert_frame_equal(predicted, expected, check_dtype=False, rtol=1e-5)


@pytest.fixture(scope="module")
def fitted():
    return AutoForecaster(3, models=["linear", "adaptive"], workers=1).fit(daily_frame()[:140])


def test_it_has_a_keyword_for_each_setting_and_clones(fitted):
    not_its = {"files", "regressors", "own_metric", "test_start", "refit_every", "out", "ledger"}
    assert set(fitted.get_params()) - {"data_folder", "output"} == set(Experiment.model_fields) - not_its
    copy = clone(fitted)
    assert copy.get_params() == fitted.get_params()
    with pytest.raises(NotFittedError, match="Call fit"):
        copy.predict()
    assert len(copy.set_params(horizon=5).fit(daily_frame()).predict()) == 5


def test_nothing_is_written_and_predict_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forecaster = AutoForecaster(3, models=["linear", "adaptive"], workers=1).fit(daily_frame()[:140])
    first, later = forecaster.predict(), forecaster.predict(daily_frame())
    assert later.origin[0] == daily_frame().time.max()
    pd.testing.assert_frame_equal(forecaster.predict(daily_frame()), later)
    pd.testing.assert_frame_equal(forecaster.predict(), first)
    assert not list(tmp_path.iterdir())


def test_it_takes_what_run_takes(fitted, tmp_path):
    frame = daily_frame()[:140]
    frame.to_csv(tmp_path / "days.csv", index=False)
    (tmp_path / "days.toml").write_text('files = "days.csv"\nhorizon = 3\ntest_start = "2020-04-01"\n')
    for data in (pa.Table.from_pandas(frame), frame.set_index("time").y, tmp_path / "days.csv"):
        pd.testing.assert_frame_equal(clone(fitted).fit(data).predict(), fitted.predict())
    from_file = clone(fitted).set_params(horizon=None).fit(tmp_path / "days.toml")
    pd.testing.assert_frame_equal(from_file.predict(), fitted.predict())


def test_update_is_that_of_a_run(tmp_path):
    frame = daily_frame()
    run = evoforecast.run(frame[:140], horizon=3, models=["mlp", "adaptive"], out=tmp_path / "old", **SMALL)
    forecaster = evoforecast.load(run.folder)
    assert (forecaster.champion_, forecaster.horizon) == (run.champion, 3)
    updated = evoforecast.update(run, frame, out=tmp_path / "new")
    pd.testing.assert_frame_equal(forecaster.update(frame[140:]).predict(), updated.forecast, check_dtype=False)
    assert forecaster.notes_ == updated.notes
    with pytest.raises(InputError, match="no value after"):
        forecaster.update(frame)


@pytest.mark.parametrize(
    ("name", "data"), [("format-1", "daily.csv"), ("format-2-pooled", "daily.csv"), ("format-3-estimator", "daily.csv")]
)
def test_a_stored_folder_loads_updates_and_saves(name, data, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "stored")
    forecaster = evoforecast.load(folder)
    shutil.rmtree(folder)
    expected = STORED / name / "forecast.csv"
    expected = pd.read_csv(expected if expected.exists() else STORED / f"{name}-predicted.csv")
    np.testing.assert_allclose(forecaster.predict(notify=print).upper_80, expected.upper_80, rtol=1e-4)
    newer = pd.read_csv(STORED / data, parse_dates=["time"]).tail(28)
    newer["time"] += pd.Timedelta(days=28)
    forecast = forecaster.update(newer, notify=print).predict()
    assert forecast.origin[0] == newer.time.max()
    pd.testing.assert_frame_equal(evoforecast.load(forecaster.save(tmp_path / "saved")).predict(), forecast)


def test_a_saved_estimator_serves_the_command_line_and_is_never_overwritten(fitted, cli):
    fitted.save("saved")
    daily_frame().to_csv("new.csv", index=False)
    assert cli("predict", "saved", "new.csv", "--strict", "--out", "out.csv")[0] == 0
    np.testing.assert_allclose(pd.read_csv("out.csv").forecast, fitted.predict("new.csv").forecast)
    assert evoforecast.load("saved").get_params() == fitted.get_params()
    assert "Saved: other" in cli("update", "saved", "new.csv", "--out", "other")[1]
    assert evoforecast.load("other").get_params() == fitted.get_params()
    assert "saved AutoForecaster" in cli("run", "new.csv", "--horizon", 3, "--out", "saved")[2]
    with pytest.raises(InputError, match="already holds"):
        fitted.save("saved")


def test_missing_covariates_and_too_few_rows_are_named():
    with pytest.warns(UserWarning, match="'temperature'.* lacks 24 of the horizon's 24 values"):
        AutoForecaster(24, known="temperature", models="naive", workers=1).fit(hourly_frame()).predict()
    with pytest.raises(InputError, match="there are 8, and 10 are needed"):
        AutoForecaster(2).fit(daily_frame(8))


def test_it_shows_itself_in_a_notebook_with_users_text_as_text(fitted):
    assert f"The champion is {fitted.champion_}." in fitted._repr_mimebundle_()["text/html"]
    assert "not fitted yet" in clone(fitted)._repr_html_()
    frame = pd.concat(daily_frame(60).assign(site=name) for name in ("<i>a", "b"))
    separate = AutoForecaster(1, by="site", models="naive", workers=1).fit(frame)
    assert list(separate.champion_) == ["<i>a", "b"]
    assert "<i>" not in separate._repr_html_()


def test_a_run_reads_nothing_back_but_its_status(tmp_path, monkeypatch):
    def refuse(*_):
        raise AssertionError("A file was read back.")

    monkeypatch.setattr("evoforecast.runs.contents.read_csv", refuse)
    monkeypatch.setattr("evoforecast.runs.folder.read_state", refuse)
    monkeypatch.setattr("evoforecast.runs.model_files.read_state", refuse)
    for pooled in (True, False):
        run = evoforecast.run(
            zones_frame(2, 14), total=True, pooled=pooled, out=tmp_path / str(pooled), **ZONES, **SMALL
        )
        assert run.report.exists()
