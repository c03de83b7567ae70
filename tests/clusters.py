"""A Dask cluster of separate processes on the loopback address, any of which can be killed."""

import os
import socket
import subprocess
import sys
from contextlib import suppress

import distributed

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    def __init__(self):
        self.scheduler, self.workers, self.address = None, [], ""

    def _start(self, *words, environment=()):
        return subprocess.Popen(
            [*DASK, *words, *LOOPBACK],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | dict(environment),
        )

    def add_worker(self, threads=1, **environment):
        words = "worker", self.address, "--nthreads", str(threads), "--no-nanny"
        self.workers.append(self._start(*words, environment=environment))

    def mend(self, workers):
        """Start whatever is missing of a scheduler and so many workers, and wait for them."""
        if not self.scheduler or self.scheduler.poll() is not None:
            self.close()
            self.address = f"tcp://127.0.0.1:{(port := free_port())}"
            self.scheduler = self._start("scheduler", "--port", str(port))
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < workers:
            self.add_worker()
        with distributed.Client(self.address, timeout=60) as client:
            if self.workers:
                client.wait_for_workers(len(self.workers), timeout=60)

    def close(self):
        for process in filter(None, [self.scheduler, *self.workers]):
            with suppress(ProcessLookupError):
                process.kill()
            process.wait()
        self.scheduler, self.workers = None, []
