"""A real Dask cluster on the loopback interface."""

import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def loopback_cluster(count: int = 2):
    """Yields the scheduler's address and the workers' processes, which are not restarted if killed."""
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50) as cluster:
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(count)]
        try:
            with Client(cluster, set_as_default=False) as client:
                client.wait_for_workers(count, timeout=120)
            yield cluster.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
