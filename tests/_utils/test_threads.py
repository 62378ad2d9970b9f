import multiprocessing
import pickle
import threading
from types import SimpleNamespace

import cloudpickle
import numpy as np
import pytest
from threadpoolctl import threadpool_info

from evoforecast._utils.execution import open_workers, single_threaded, workers
from tests.samples import series_of


class Interloper:
    """While it is pickled, it does what another thread may do at that moment."""

    def __init__(self, act):
        self.act = act

    def __reduce__(self):
        self.act()
        return int, ()


def test_a_job_is_pickled_while_another_thread_fills_its_caches():
    series = series_of(np.arange(30))
    # Pickle walks the instance's own dict, and a cached property adds to that.
    object.__setattr__(series, "name", Interloper(lambda: (series.filled, series.calendar)))
    np.testing.assert_array_equal(pickle.loads(cloudpickle.dumps(series)).filled, np.arange(30))


def test_overlapping_threads_leave_blas_as_it_was(monkeypatch):
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    inside, leave = threading.Event(), threading.Event()

    def second():
        with single_threaded():
            inside.set()
            leave.wait()

    monkeypatch.setattr(workers, "_ONE_BLAS_THREAD", workers._SharedLimit())  # Other tests' threads may linger.
    with single_threaded():
        pass
    before = counts()
    with single_threaded():
        (thread := threading.Thread(target=second)).start()
        inside.wait()
    meanwhile = counts()
    leave.set()
    thread.join()
    assert (meanwhile, counts()) == ({1}, before)


def test_a_daemonic_process_does_the_work_itself(monkeypatch):
    monkeypatch.setattr(multiprocessing, "current_process", lambda: SimpleNamespace(daemon=True, name="worker"))
    with pytest.warns(UserWarning, match="daemonic"), open_workers(2, killable=True) as pool:
        assert [done.result for done in pool.map(abs, [-1])] == [1]
