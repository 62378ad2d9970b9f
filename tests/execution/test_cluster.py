import threading
import time

import pytest
from distributed import Client

from evoforecast.execution import Failure, WorkersLost, open_workers
from experiments.cluster import loopback_cluster


def test_neither_the_queue_nor_a_stuck_item_counts_against_a_healthy_one():
    with loopback_cluster(1) as (address, _):
        with open_workers(None, address) as patient:
            assert [done.result for done in patient.map(abs, [-1])] == [1]  # Imports are done with.
        with Client(address, set_as_default=False) as other, open_workers(None, address, timeout=3) as workers:
            queued = other.submit(time.sleep, 4)
            results = [done.result for done in workers.map(time.sleep, [0, 600, 0])]
            assert queued.done()
    assert results == [None, Failure.timeout(3), None]


def test_a_lost_scheduler_is_named():
    with loopback_cluster(1) as (address, _), open_workers(None, address) as workers:
        with Client(address, set_as_default=False) as other:
            stop = threading.Timer(0.5, other.shutdown)
            stop.start()
            with pytest.raises(WorkersLost, match="scheduler"):
                list(workers.map(time.sleep, [0.2] * 3000))
            stop.join()
