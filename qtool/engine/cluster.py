"""Run the same tasks on a Dask cluster. Only the work, task numbers and small results travel."""

import logging
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import Any

from qtool.engine.runner import Report, Result, Runner, Task, in_order, native_pools
from qtool.errors import DataError, UsageError

_CONNECT_SECONDS = 15
_MOST_PER_BATCH = 16


def _run_batch(work: Callable[[Any], Any], tasks: list[Any]) -> list[Any]:
    native_pools().limit(limits=1)  # the worker's own threads already fill its cores
    return [work(task) for task in tasks]


class ClusterRunner(Runner):
    """Tasks write fixed byte ranges, so running one again after a worker's death is harmless."""

    remote = True

    def __init__(self, report: Report, jobs: int | None, address: str) -> None:
        super().__init__(report, jobs)
        self.address, self._stack = address, ExitStack()

    def __enter__(self) -> "ClusterRunner":
        try:
            import dask
            import distributed
        except ImportError:
            raise UsageError("--scheduler needs Dask: pip install 'qtool[cluster]'.") from None
        for name in ("distributed", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        super().__enter__()
        with self._stack as stack:
            target = self.address
            if target == "local":
                stack.enter_context(dask.config.set({"logging.distributed": "critical"}))
                target = stack.enter_context(
                    distributed.LocalCluster(
                        n_workers=self.jobs, threads_per_worker=1, host="127.0.0.1",
                        dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
                        silence_logs=logging.CRITICAL,
                    )
                )  # fmt: skip
            try:
                self.client = stack.enter_context(
                    distributed.Client(target, timeout=_CONNECT_SECONDS)
                )
            except (OSError, ValueError) as reason:
                raise DataError(
                    f"--scheduler {self.address}: {str(reason).rstrip('.')}.\nStart one with `dask "
                    "scheduler`, or give --scheduler local."
                ) from None
            self._stack = stack.pop_all()
        if not self.client.nthreads():
            self.report.warn("the cluster has no workers yet; waiting for one.")
        return self

    def _results(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        import cloudpickle
        from distributed import KilledWorker

        # A task, unlike scattered data, is made again if the worker that held it dies. Each worker
        # keeps its copy, and with it the filters that the work has built.
        shared = self.client.submit(pickle.loads, cloudpickle.dumps(work), pure=False)
        tasks, threads = list(tasks), max(sum(self.client.nthreads().values()), self.jobs)
        size = max(1, min(_MOST_PER_BATCH, len(tasks) // (4 * threads)))
        batches = (tasks[at : at + size] for at in range(0, len(tasks), size))

        def submit(batch: list[Task]) -> Any:
            return self.client.submit(_run_batch, shared, batch, pure=False)

        try:
            yield from chain.from_iterable(in_order(submit, batches, 4 * threads))
        except KilledWorker:
            raise DataError(
                "the cluster's workers kept dying on one task; give them more memory."
            ) from None

    def __exit__(self, *details: object) -> None:
        try:
            self._stack.close()
        finally:
            super().__exit__(*details)
