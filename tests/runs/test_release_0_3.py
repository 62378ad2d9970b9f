"""What release 0.3 stored or pickled opens, forecasts as it did, and goes on."""

import pickle
import pickletools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evoforecast
from tests.samples import daily_frame

STORED = Path(__file__).parent / "stored"


def check(forecast, name):
    expected = pd.read_csv(STORED / f"{name}-predicted.csv", parse_dates=["origin", "time"])
    pd.testing.assert_frame_equal(forecast, expected, check_dtype=False, rtol=1e-4)


@pytest.mark.parametrize(("name", "data"), [("pooled", "sites"), ("separate", "sites"), ("register", "meter")])
def test_a_pickled_estimator(name, data, tmp_path):
    forecaster, rows = pickle.loads((STORED / f"format-3-{name}.pickle").read_bytes()), STORED / f"{data}.csv"
    check(forecaster.predict(rows, notify=print), f"format-3-{name}")
    assert forecaster.get_params()["repairs"] is None
    forecast = forecaster.update(rows, notify=print).predict(notify=print)
    pd.testing.assert_frame_equal(evoforecast.load(forecaster.save(tmp_path / "saved")).predict(notify=print), forecast)
    named = {value for _, value, _ in pickletools.genops(pickle.dumps(forecaster)) if isinstance(value, str)}
    assert {text for text in named if text.startswith("evoforecast.")} == {"evoforecast.api.estimator"}


@pytest.mark.parametrize("name", ["format-3", "format-4"])
def test_a_run_with_categories_and_an_excluded_period(name, tmp_path):
    run = evoforecast.open_run(shutil.copytree(STORED / name, tmp_path / "run"))
    check(evoforecast.predict(run, STORED / "sites.csv"), "format-3")
    updated = evoforecast.update(run, STORED / "sites.csv", out=tmp_path / "new")
    assert updated.review.origins == 11
    assert updated.leaderboard.equals(run.leaderboard)


def test_a_pickle_brings_the_class_of_a_users_model(monkeypatch):
    evoforecast.register_model("weekly", LastWeeks)
    forecaster = evoforecast.AutoForecaster(2, models=["weekly", "adaptive"], workers=1).fit(daily_frame())
    content = pickle.dumps(forecaster)
    monkeypatch.setattr("evoforecast.models.presets.registry._registered", {})
    assert b"LastWeeks" in content
    pd.testing.assert_frame_equal(pickle.loads(content).predict(), forecaster.predict())


class LastWeeks(evoforecast.Forecaster):
    def fit(self, history):
        pass

    def predict(self, windows):
        return np.mean([windows.target(windows.steps - 7 * weeks) for weeks in (1, 2, 3)], axis=0)
