import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evoforecast
from evoforecast import InputError
from evoforecast.models.networks.quiet_tensorflow import tensorflow
from evoforecast.runs.model_files import load_model
from tests.samples import TINY_MODELS, daily_frame, hourly_frame

STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def every_kind(tmp_path_factory):
    """A run whose saved model is a committee of every kind of model."""
    folder = tmp_path_factory.mktemp("kinds")
    daily_frame().to_csv(folder / "daily.csv", index=False)
    settings = {"model": TINY_MODELS, "committee": {"stack": {"members": ["naive", "seasonal-naive", *TINY_MODELS]}}}
    settings |= {"folds": 1, "refit_every": 0}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("evoforecast.selection.tuning.leaderboard._champion", lambda *_: "stack")
        return evoforecast.run(
            folder / "daily.csv", horizon=3, effort="quick", workers=1, out=folder / "run", **settings
        )


def test_a_fresh_process_reproduces_the_forecast_of_every_kind(every_kind):
    kinds = {member.kind for member in load_model(every_kind.folder).parts[None].members.values()}
    assert len(kinds) == len(TINY_MODELS) + 2
    command = [
        sys.executable,
        "-m",
        "evoforecast",
        "predict",
        every_kind.folder,
        every_kind.folder.parent / "daily.csv",
    ]
    assert subprocess.check_output(command) == (every_kind.folder / "forecast.csv").read_bytes()


@pytest.mark.tensorflow
def test_exported_networks_give_the_same_outputs_in_keras(every_kind, tmp_path):
    paths, saved = evoforecast.export(every_kind, tmp_path), load_model(every_kind.folder).parts[None]
    for name in ("ga-mlp#1", "ga-lstm#1"):
        model = saved.members[name].model
        fit = model.learned["fits"]["0"]
        x = np.random.default_rng(0).normal(size=(5, fit["network"]["inputs"])).astype(np.float32)
        outputs = [
            tensorflow().keras.models.load_model(path)(x)
            for path in paths
            if path.name.startswith(name.replace("#", "-"))
        ]
        np.testing.assert_allclose(np.mean(outputs, axis=0), model.learner.predict(fit, x), atol=1e-4)


def test_the_latest_rows_are_enough(finished_run):
    newer = pd.concat([hourly_frame(future=24).dropna(), hourly_frame(2, 1, future=24, start="2021-04-12")])
    whole = evoforecast.predict(finished_run, newer)
    assert str(whole.time[0]) == "2021-04-14 00:00:00"
    pd.testing.assert_frame_equal(evoforecast.predict(finished_run, newer.tail(72)), whole)
    with pytest.warns(UserWarning, match="estimated from earlier ones"):
        evoforecast.predict(finished_run, newer.dropna())


def test_nothing_is_pickled(every_kind):
    with zipfile.ZipFile(every_kind.folder / "model/state.zip") as archive:
        arrays = [
            np.load(archive.open(name), allow_pickle=False) for name in archive.namelist() if name != "state.json"
        ]
    assert arrays


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("run.json", lambda text: json.dumps(json.loads(text) | {"format": 99}).encode(), "newer"),
        ("model/model.json", lambda text: text[:9], "damaged"),
        ("model/state.zip", lambda text: text[:-40], "damaged"),
    ],
)
def test_newer_and_damaged_folders_are_refused(finished_run, tmp_path, name, spoil, message):
    path = shutil.copytree(finished_run.folder, tmp_path / "run") / name
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        evoforecast.predict(tmp_path / "run", hourly_frame(future=24))


@pytest.mark.parametrize(("name", "data"), [("format-1", "daily.csv"), ("format-1-hourly", "hourly.csv")])
def test_a_run_of_format_1_opens_whole(tmp_path, name, data):
    from evoforecast.report import write_report

    run = evoforecast.open_run(shutil.copytree(STORED / name, tmp_path / "run"))
    pd.testing.assert_frame_equal(evoforecast.predict(run, STORED / data), run.forecast, check_dtype=False, rtol=1e-5)
    write_report(run)
    assert run.champion in run.report.read_text()[:10_000]
    with pytest.warns(UserWarning, match="holds a run of evoforecast 0.1.0"):
        again = evoforecast.run(STORED / f"{name}.toml", out=run.folder)
    assert again.leaderboard.equals(run.leaderboard)


def test_a_run_of_format_1_can_be_updated(tmp_path):
    newer = pd.read_csv(STORED / "daily.csv", parse_dates=["time"]).tail(28)
    newer["time"] += pd.Timedelta(days=28)
    run = evoforecast.update(STORED / "format-1", newer, out=tmp_path / "new")
    assert run.forecast.origin[0] == newer.time.max()
    pd.testing.assert_frame_equal(evoforecast.predict(run, newer, notify=print), run.forecast, check_dtype=False)


def test_runs_of_format_2_forecast_as_they_did():
    pooled = evoforecast.open_run(STORED / "format-2-pooled")
    pd.testing.assert_frame_equal(
        evoforecast.predict(pooled, STORED / "daily.csv"), pooled.forecast, check_dtype=False, rtol=1e-4
    )
    rows = pd.read_csv(STORED / "hourly.csv")
    forecast = evoforecast.predict(STORED / "format-2", rows.assign(price=rows.price[:-8]), notify=print)
    expected = pd.read_csv(STORED / "format-2-predicted.csv", parse_dates=["origin", "time"])
    pd.testing.assert_frame_equal(forecast, expected, check_dtype=False, rtol=1e-4)


def test_an_adaptive_committee_of_format_2_goes_on_as_it_did():
    rows = pd.read_csv(STORED / "hourly.csv")[:966]
    forecast = evoforecast.predict(STORED / "format-2-adaptive", rows.assign(price=rows.price[:960]), notify=print)
    expected = pd.read_csv(STORED / "format-2-adaptive-predicted.csv", parse_dates=["origin", "time"])
    pd.testing.assert_frame_equal(forecast, expected, check_dtype=False, rtol=1e-4)


@pytest.mark.parametrize("name", ["format-2", "format-2-adaptive"])
def test_a_run_of_format_2_can_be_updated(name, tmp_path):
    rows = pd.read_csv(STORED / "hourly.csv", parse_dates=["time"]).tail(168)
    rows["time"] += pd.Timedelta(days=7)
    run = evoforecast.update(STORED / name, rows.assign(price=rows.price[:-8]), out=tmp_path / "new")
    assert run.manifest["format"] == 4
    assert run.analysis["update"]["origins"] > 0
    forecast = evoforecast.predict(run, rows.assign(price=rows.price[:-8]), notify=print)
    pd.testing.assert_frame_equal(forecast, run.forecast, check_dtype=False)


@pytest.mark.parametrize("name", ["format-2", "format-2-adaptive", "format-2-pooled"])
def test_the_same_command_finds_a_run_of_format_2(name, tmp_path):
    stored = evoforecast.open_run(shutil.copytree(STORED / name, tmp_path / "run"))
    with pytest.warns(UserWarning, match="holds a run of evoforecast 0.2.0"):
        again = evoforecast.run(STORED / f"{name}.toml", out=stored.folder)
    assert again.leaderboard.equals(stored.leaderboard)
    with pytest.raises(InputError, match="differs in refit_every"):
        evoforecast.run(STORED / f"{name}.toml", out=stored.folder, refit_every=3)
