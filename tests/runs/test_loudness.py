"""Crashes, stale results and suspect covariates are never passed off as findings."""

import logging

import numpy as np
import pytest

import evoforecast
from evoforecast import Forecaster, InputError
from evoforecast.models.networks import engines
from evoforecast.report import verdict
from tests.samples import daily_frame

SMALL = {"horizon": 2, "workers": 1}


class Constant(Forecaster):
    def fit(self, history):
        pass

    def predict(self, windows):
        return np.full((len(windows), windows.horizon), self.settings["value"])


class Halved(Constant):
    def predict(self, windows):
        return super().predict(windows) / 2


@pytest.mark.parametrize("space", [None, {"level": evoforecast.search.Integer(1, 2)}])
def test_a_crash_is_a_warning_a_log_record_a_traceback_and_the_headline(space, tmp_path, caplog):
    evoforecast.register_model("typo", Constant, space=space)
    with caplog.at_level(logging.WARNING, "evoforecast"), pytest.warns(UserWarning, match="'typo' failed.*KeyError"):
        run = evoforecast.run(daily_frame(), models="typo", out=tmp_path, **SMALL)
    assert 'self.settings["value"]' in (tmp_path / "errors.log").read_text()
    assert "Traceback" in caplog.text
    assert verdict(run)[0] == "No model finished: typo failed."
    assert "no model gained" not in " ".join(verdict(run))


def test_an_edited_model_is_another_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = []
    for kind, value in [(Constant, 54), (Constant, 108), (Halved, 108), (Constant, 54)]:
        evoforecast.register_model("mine", kind, settings={"value": value})
        runs.append(evoforecast.run(daily_frame(), models="mine", **SMALL))
    assert [run.leaderboard.set_index("model").mae["mine"] < 5 for run in runs] == [True, False, True, True]
    assert runs[0].folder == runs[3].folder
    with pytest.raises(InputError, match="differs in the registered models"):
        evoforecast.run(daily_frame(), models="mine", out=runs[2].folder, **SMALL)


def test_a_new_release_does_not_answer_with_an_old_ones_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = evoforecast.run(daily_frame(), models="naive", **SMALL)
    monkeypatch.setattr("evoforecast.runs.launch.package_version", lambda: "99")
    assert evoforecast.run(daily_frame(), models="naive", **SMALL).folder != old.folder
    with pytest.warns(UserWarning, match="this is 99"):
        evoforecast.run(daily_frame(), models="naive", out=old.folder, **SMALL)


def test_a_past_covariate_that_is_the_next_value_is_called_out(tmp_path):
    frame = daily_frame()
    noise = np.random.default_rng(1).normal(0, 0.1, len(frame))
    frame = frame.assign(early=frame.y.shift(-1) + noise, honest=frame.y + noise)
    with pytest.warns(UserWarning, match="'early' is nearly"):
        run = evoforecast.run(frame, past=["early", "honest"], models="linear", out=tmp_path, **SMALL)
    assert "'early'" in verdict(run)[1]
    assert "honest" not in " ".join(verdict(run))


def test_a_gpu_that_fails_leaves_the_cpu(tmp_path, monkeypatch):
    def broken(name):
        raise RuntimeError("libdevice not found")

    monkeypatch.setattr(engines, "count_gpus", lambda: 1)
    monkeypatch.setattr(engines, "load_engine", broken)
    notes = []
    run = evoforecast.run(daily_frame(), models="linear", out=tmp_path, notify=notes.append, **SMALL)
    assert run.settings["engine"] == "cpu"
    assert "libdevice" in notes[-1]


def test_a_damaged_stored_fit_is_made_again(tmp_path):
    evoforecast.run(daily_frame(), models="linear", time_limit=1e-3, out=tmp_path, **SMALL | {"workers": None})
    for path in (tmp_path / "work").iterdir():
        content = bytearray(path.read_bytes())
        content[content.index(b"PK\x01\x02") + 10] = 99  # An unknown compression.
        path.write_bytes(content)
    run = evoforecast.run(daily_frame(), models="linear", out=tmp_path, **SMALL)
    assert (run.champion, "damaged" in run.notes[0]) == ("linear", True)
