import os
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from joblib.externals.loky import process_executor

from evoforecast._utils.execution import Job, dispatch, local, open_workers, opening
from evoforecast._utils.execution.processes import ProcessWorkers, worker_environment
from evoforecast._utils.memory import memory_limit
from evoforecast.models.networks.quiet_tensorflow import tensorflow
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


def test_steps_that_overlap_share_the_workers(tmp_path):
    def meet(name):
        (tmp_path / name).touch()
        while len(list(tmp_path.iterdir())) < 2:  # Neither ends unless both run at once.
            time.sleep(0.01)
        return name

    with open_workers(2, timeout=120) as workers:
        steps = [lambda name=name: next(workers.map(meet, [name])).result for name in "ab"]
        assert workers.overlap(steps) == ["a", "b"]


def test_the_cores_take_the_other_jobs_while_a_gpu_trains():
    workers = ProcessWorkers(3, 60, gpus=1)
    assert [workers.accepts(slot, Job(abs, uses_gpu=True)) for slot in range(3)] == [True, False, False]
    assert [workers.accepts(slot, Job(abs)) for slot in range(3)] == [False, True, True]
    assert worker_environment(2, 1)["CUDA_VISIBLE_DEVICES"] == ""


@pytest.mark.parametrize("name", ["memory.max", "memory/memory.limit_in_bytes"])
def test_a_containers_memory_limit_counts(name, tmp_path):
    (tmp_path / "memory").mkdir()
    (tmp_path / name).write_text("max\n")
    assert memory_limit(tmp_path) > 10**8
    (tmp_path / name).write_text("1000\n")
    assert memory_limit(tmp_path) == 1000


def test_no_more_workers_start_than_the_memory_holds(monkeypatch):
    monkeypatch.setattr(opening, "count_cores", lambda: 16)
    monkeypatch.setattr(opening, "memory_limit", lambda: 4 * 2**30)
    with pytest.warns(UserWarning, match="holds only 3 workers"), open_workers(None, worker_bytes=2**30) as workers:
        assert workers.count == 3


def test_built_in_jobs_start_in_threads_and_a_process_joins_once_jobs_have_waited(monkeypatch):
    def where(_):
        time.sleep(0.02)
        return os.getpid()

    with open_workers(3, built_in=True) as workers:
        assert next(workers.map(where, [0])).result == os.getpid()
        monkeypatch.setattr(local, "SECONDS_BEFORE_PROCESSES", 0.2)
        processes = (done.result for _ in range(1000) for done in workers.map(where, range(20)))
        assert any(process != os.getpid() for process in processes)


def test_a_hanging_thread_is_given_up():
    def hang(forever):
        while forever:
            time.sleep(0.01)

    with open_workers(2, timeout=0.5, built_in=True) as workers:
        assert "trial_timeout" in next(workers.map(hang, [True])).result.reason
        assert next(workers.map(hang, [False])).result is None
