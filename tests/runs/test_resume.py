import errno
import json
import os
import signal
import subprocess
import sys
import time
import tomllib

import pandas as pd
import pytest
from filelock import FileLock

import evoforecast
from evoforecast import InputError
from experiments.cluster import loopback_cluster
from tests.samples import daily_frame

EXPERIMENT = """
files = "daily.csv"
horizon = 3
models = "ridge,ga-mlp,greedy"
model.ga-mlp.search.trials = 12
"""
SETTINGS = {name: value for name, value in tomllib.loads(EXPERIMENT).items() if name != "files"}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "daily.csv"
    daily_frame().to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def expected(data):
    return backtest(data, data.parent / "whole", workers=1)


def backtest(data, out, **options):
    evoforecast.run(data, out=out, **SETTINGS | options)
    keys = [json.loads(line)["key"] for line in (out / "trials.jsonl").read_text().splitlines()]
    assert len(keys) == len(set(keys))
    return (out / "backtest.csv").read_bytes()


@pytest.fixture
def interruptible():
    """A shell's background job ignores Ctrl-C, and so would the processes that it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_run_resumes_to_the_same_result(data, expected, tmp_path, number):
    experiment = data.with_name("experiment.toml")
    experiment.write_text(EXPERIMENT)
    flags = [f"--out={tmp_path}", "--workers=2"]
    process = subprocess.Popen(
        [sys.executable, "-m", "evoforecast", "run", experiment, *flags], stderr=subprocess.PIPE, text=True
    )
    journal = tmp_path / "trials.jsonl"
    while process.poll() is None and not (journal.exists() and journal.read_text().count("\n") > 5):
        time.sleep(0.005)
    process.send_signal(number)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode in (130, -9)
    assert backtest(data, tmp_path, workers=1) == expected


def test_workers_to_spare_fit_ahead_and_change_nothing(data, expected, tmp_path, monkeypatch):
    monkeypatch.setattr("evoforecast.runs.schedule.WORKERS_TO_SPARE", 2)
    assert backtest(data, tmp_path, workers=2) == expected
    assert (tmp_path / "forecast.csv").read_bytes() == (data.parent / "whole/forecast.csv").read_bytes()


@pytest.mark.parametrize("writes", [3, 12])
def test_a_full_disk_loses_nothing(data, expected, tmp_path, monkeypatch, writes):
    left = iter(range(writes))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", fsync)
        backtest(data, tmp_path, workers=1)
    assert not list(tmp_path.rglob("*.partial"))
    assert backtest(data, tmp_path, workers=1) == expected


def test_a_cluster_that_loses_a_worker_gives_the_same_result(data, expected, tmp_path):
    with loopback_cluster() as (address, workers):

        def kill_one_midway(title, share):
            if title == "ga-mlp" and share > 0.3:
                workers[0].kill()

        assert backtest(data, tmp_path, scheduler=address, progress=kill_one_midway) == expected
        assert workers[0].poll() == -9
        sites = pd.concat([daily_frame(seed=seed).assign(site=seed) for seed in range(3)])
        settings = {"by": "site", "horizon": 2, "models": "linear"}
        remote = evoforecast.run(sites, scheduler=address, out=tmp_path / "remote", **settings)
    assert remote.backtest.equals(evoforecast.run(sites, workers=1, out=tmp_path / "local", **settings).backtest)


def test_a_spent_time_limit_leaves_a_result_that_can_be_finished(data, expected, tmp_path):
    short = evoforecast.run(data, out=tmp_path, time_limit=0.01, **SETTINGS)
    assert len(short.forecast) == 3
    assert "time limit" in short.notes[-1]
    assert backtest(data, tmp_path, workers=1) == expected


def test_a_list_and_its_spelling_with_commas_are_the_same_run(tmp_path):
    frame, settings = daily_frame().assign(a=1, b=2), {"horizon": 1, "models": "naive", "workers": 1, "out": tmp_path}
    assert evoforecast.run(frame, past="a,b", **settings) == evoforecast.run(frame, past=["a", "b"], **settings)


def test_folders_of_others_are_refused(data, expected, tmp_path):
    with pytest.raises(InputError, match="different run: it differs in seed"):
        backtest(data, data.parent / "whole", seed=1)
    with pytest.raises(InputError, match="other files"):
        backtest(data, data.parent)
    with FileLock(tmp_path / ".lock"), pytest.raises(InputError, match="in use"):
        backtest(data, tmp_path)
    assert (data.parent / "whole/backtest.csv").read_bytes() == expected
