import os
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from joblib.externals.loky import process_executor

from evoforecast.execution import dispatch
from evoforecast.execution.processes import worker_environment
from evoforecast.networks.quiet_tensorflow import tensorflow
from evoforecast.search import Genetic, Grid, Integer, minimize

SPACE = {"n": Integer(0, 3)}


@pytest.mark.tensorflow
def test_two_workers_after_tensorflow_give_what_one_gives():
    assert float(tensorflow().reduce_sum([1, 2])) == 3

    def noisy(settings, seed):
        return settings["n"] + np.random.default_rng(seed).random()

    results = [minimize(noisy, {"n": Integer(0, 99)}, Genetic(trials=30), workers=count) for count in (1, 2)]
    assert [trial.score for trial in results[0].trials] == [trial.score for trial in results[1].trials]


def test_a_time_limit_abandons_a_stuck_trial(tmp_path, monkeypatch):
    def stuck_on_one(settings):
        if settings["n"] == 1:
            (tmp_path / "stuck").touch()
            time.sleep(3600)
        return settings["n"]

    # The limit runs out once the trial is stuck, however long a busy machine takes to get there.
    clock = SimpleNamespace(monotonic=lambda: time.monotonic() + 1e6 * (tmp_path / "stuck").exists())
    monkeypatch.setattr(dispatch, "time", clock)
    result = minimize(stuck_on_one, SPACE, Grid(), workers=1, time_limit=1e5)
    assert result.timed_out
    assert [trial.score for trial in result.trials] == [0]


def test_workers_are_stopped_without_pgrep(tmp_path):
    script = "from evoforecast.search import *; minimize(lambda _: 1, {'n': Integer(0, 3)}, Grid(), workers=2)"
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"PATH": str(tmp_path)}, timeout=600, check=True)


def test_a_dead_worker_is_replaced_and_a_deadly_trial_fails_alone(tmp_path):
    def deadly(settings):
        marker = tmp_path / str(settings["n"])
        if settings["n"] == 0 or (settings["n"] == 1 and not marker.exists()):
            marker.touch()
            os._exit(9)
        return settings["n"]

    with pytest.warns(UserWarning, match="1 of 4 trials failed"):
        result = minimize(deadly, SPACE, Grid(), workers=2)
    assert [trial.score for trial in result.trials] == [None, 1, 2, 3]
    assert "died" in result.trials[0].error


@pytest.mark.filterwarnings("ignore:.*trials failed")
def test_a_hanging_trial_is_recorded_as_failed():
    [trial] = minimize(lambda _: time.sleep(600), {"n": Integer(0, 0)}, Grid(), workers=1, trial_timeout=1).trials
    assert "trial_timeout" in trial.error


def test_loky_still_has_the_private_limit_that_workers_lift():
    assert process_executor._MAX_MEMORY_LEAK_SIZE > 0


def test_each_worker_gets_one_gpu(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,5")
    assert [worker_environment(slot, 2)["CUDA_VISIBLE_DEVICES"] for slot in range(2)] == ["2", "5"]
