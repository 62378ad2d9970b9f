import os
import time

import numpy as np
from joblib.externals.loky import process_executor

from evoforecast.networks.quiet_tensorflow import tensorflow
from evoforecast.search import Genetic, Grid, Integer, minimize
from evoforecast.search.processes import worker_environment

SPACE = {"n": Integer(0, 3)}


def test_two_workers_after_tensorflow_give_what_one_gives():
    assert float(tensorflow().reduce_sum([1, 2])) == 3

    def noisy(settings, seed):
        return settings["n"] + np.random.default_rng(seed).random()

    results = [minimize(noisy, {"n": Integer(0, 99)}, Genetic(generations=3), workers=count) for count in (1, 2)]
    assert [trial.score for trial in results[0].trials] == [trial.score for trial in results[1].trials]


def test_a_time_limit_abandons_a_stuck_trial():
    def stuck_on_one(settings):
        time.sleep(600 * (settings["n"] == 1))
        return settings["n"]

    result = minimize(stuck_on_one, SPACE, Grid(), workers=1, time_limit=8)
    assert result.timed_out
    assert [trial.score for trial in result.trials] == [0]


def test_a_dead_worker_is_replaced_and_a_deadly_trial_fails_alone(tmp_path):
    def deadly(settings):
        marker = tmp_path / str(settings["n"])
        if settings["n"] == 0 or (settings["n"] == 1 and not marker.exists()):
            marker.touch()
            os._exit(9)
        return settings["n"]

    result = minimize(deadly, SPACE, Grid(), workers=2)
    assert [trial.score for trial in result.trials] == [None, 1, 2, 3]
    assert "died" in result.trials[0].error


def test_a_hanging_trial_is_recorded_as_failed():
    [trial] = minimize(lambda _: time.sleep(600), {"n": Integer(0, 0)}, Grid(), workers=1, trial_timeout=1).trials
    assert "trial_timeout" in trial.error


def test_loky_still_has_the_private_limit_that_workers_lift():
    assert process_executor._MAX_MEMORY_LEAK_SIZE > 0


def test_each_worker_gets_one_gpu(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,5")
    assert [worker_environment(slot, 2)["CUDA_VISIBLE_DEVICES"] for slot in range(2)] == ["2", "5"]
