import time

import pytest
from distributed import Client, LocalCluster

from evoforecast._utils.execution import Failure, WorkersLost, open_workers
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
    with LocalCluster(
        n_workers=1, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
    ) as cluster:
        workers = open_workers(None, cluster.scheduler_address)
        results = workers.map(time.sleep, [0.01] * 100_000)
        next(results)
    with workers, pytest.raises(WorkersLost, match="scheduler"):
        list(results)
