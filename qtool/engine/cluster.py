"""Run the same tasks on a Dask cluster. Only the work, task numbers and small results travel."""

import asyncio
import io
import logging
import pickle
import signal
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any

import qtool
from qtool.engine.runner import Result, Runner, Task
from qtool.engine.worker import Outcome
from qtool.errors import ClusterError, DataError, QtoolError, UsageError
from qtool.reporting import Report

_CONNECT_SECONDS = 15
_RECOUNT_SECONDS = 0.5
_BATCHES_PER_THREAD = 4  # under way, so that a slow one keeps no thread idle
# Long enough to spare the scheduler, and short enough that a new worker soon has its share.
_BATCH_SECONDS = 0.5
_MOST_PER_BATCH = 16
_KEPT = "What was written is kept: run the same command with --resume."


class ClusterRunner(Runner):
    """Tasks write fixed byte ranges, so running one again after a worker's death is harmless."""

    remote = True

    def __init__(self, report: Report, jobs: int | None, address: str) -> None:
        super().__init__(report, jobs)
        self.address = address
        self._stack = ExitStack()
        self._threads = 1
        self._counted = -_RECOUNT_SECONDS

    def __enter__(self) -> "ClusterRunner":
        try:
            import distributed
        except ImportError:
            raise UsageError("--scheduler needs Dask: pip install 'qtool[cluster]'.") from None
        for name in [*logging.root.manager.loggerDict]:  # they log tracebacks of what we report
            if name.split(".")[0] in ("distributed", "tornado", "asyncio"):
                logging.getLogger(name).setLevel(logging.CRITICAL)
        super().__enter__()
        with self._stack as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "Sending large graph")
            try:
                target = self._local(stack) if self.address == "local" else self._checked_address()
                self.client = distributed.Client(target, timeout=_CONNECT_SECONDS)
            except QtoolError:
                raise
            except Exception as reason:
                raise DataError(
                    f"--scheduler {self.address}: {str(reason).rstrip('.')}.\nStart one with `dask "
                    "scheduler`, or give --scheduler local."
                ) from None
            stack.callback(self._disconnect)
            with self._asking():
                versions = self.client.run(_entry(), on_error="ignore")
            for worker, version in versions.items():
                _check_worker(version, f"the worker {worker}")
            self._stack = stack.pop_all()
        return self

    def _local(self, stack: ExitStack) -> Any:
        import dask
        import distributed

        stack.enter_context(dask.config.set({"logging.distributed": "critical"}))
        # The workers inherit the mask, so Ctrl-C reaches only this process, which then stops them.
        resource_tracker.ensure_running()  # or its start would lift the mask
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            cluster = distributed.LocalCluster(
                n_workers=self.jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            return stack.enter_context(cluster)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _checked_address(self) -> str:
        """Asked without a Client, which cannot even connect to a scheduler of another age."""
        import distributed

        async def ask() -> Any:
            keys = distributed.Security().get_connection_args("client")
            server = distributed.rpc(self.address, timeout=_CONNECT_SECONDS, connection_args=keys)
            async with server:
                return await asyncio.wait_for(server.versions(), 2 * _CONNECT_SECONDS)

        theirs = asyncio.run(ask())["packages"]
        ours = distributed.versions.get_versions()["packages"]
        for name, label, parts in (("distributed", "Dask", 3), ("python", "Python", 2)):
            there, here = (
                ".".join(str(versions[name]).split(".")[:parts]) for versions in (theirs, ours)
            )
            if there != here:
                raise DataError(
                    f"the scheduler at {self.address} runs {label} {there}, and this qtool has "
                    f"{label} {here}.\nStart the cluster from the same installation."
                )
        return self.address

    @contextmanager
    def _asking(self) -> Iterator[None]:
        """Dask has many ways to say that its scheduler is gone."""
        from distributed import KilledWorker

        try:
            if self.client.status != "running":
                raise ConnectionError
            yield
        except KilledWorker:
            raise ClusterError(
                f"the cluster's workers kept dying on one task; give them more memory.\n{_KEPT}"
            ) from None
        except (Exception, asyncio.CancelledError) as reason:
            raise ClusterError(f"lost the scheduler at {self.address}.\n{_KEPT}") from reason

    def _count_threads(self) -> int:
        """The threads of the workers that are there now; at least one."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with self._asking():
                threads = sum(self.client.nthreads().values())
            if self._threads and not threads:
                self.report.warn("the cluster has no workers; waiting for one.")
            self._threads = threads
            self._counted = time.monotonic()
        return max(self._threads, 1)

    def _results(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        import cloudpickle

        left = len(tasks) if isinstance(tasks, Sized) else None
        tasks = iter(tasks)
        pickled = cloudpickle.dumps(work)
        function = _entry()
        with self._asking():
            # A task, unlike scattered data, is made again if the worker that held it dies.
            shared = self.client.submit(io.BytesIO, pickled, pure=False)
        pending: deque[Any] = deque()  # dropping a future cancels it
        size = 1
        while True:
            ahead = _BATCHES_PER_THREAD * self._count_threads()
            size = size if left is None else max(1, min(size, left // ahead))
            while len(pending) < ahead:
                batch = list(islice(tasks, size))
                if not batch:
                    break
                given = qtool.__version__, shared, cloudpickle.dumps(batch)
                with self._asking():
                    pending.append(self.client.submit(function, *given, pure=False))
                if left:
                    left -= len(batch)
            if not pending:
                return
            if outcome := self._outcome(pending[0]):
                pending.popleft()
                size = min(int(_BATCH_SECONDS / (outcome.seconds + 1e-9)) + 1, _MOST_PER_BATCH)
                yield from outcome.results

    def _outcome(self, future: Any) -> Outcome | None:
        """A batch's outcome, or None if the workers are due to be counted again first."""
        import distributed

        with self._asking():
            with suppress(TimeoutError):
                distributed.wait([future], _RECOUNT_SECONDS)
            if not future.done():
                return None
            answer = future.result()
        if isinstance(answer, str):
            _check_worker(answer, "a worker that has joined")
        outcome: Outcome = pickle.loads(answer)
        if outcome.error:
            raise outcome.error
        return outcome

    def _disconnect(self) -> None:
        with suppress(Exception):  # a scheduler that is gone has nothing to be told
            self.client.close(timeout=2)

    def __exit__(self, *details: object) -> None:
        try:
            self._stack.close()
        finally:
            super().__exit__(*details)


def _check_worker(version: str, worker: str) -> None:
    if version != qtool.__version__:
        theirs = "no qtool" if version == "none" else f"qtool {version}"
        raise ClusterError(
            f"{worker} has {theirs}, and this is qtool {qtool.__version__}.\nInstall the same "
            "release for every worker, and restart them."
        )


def _entry() -> Callable[..., str | bytes]:
    """What Dask calls. Being local, it is sent whole, and so runs where qtool is old or absent.

    It gives the worker's version, unless that is the `wanted` one and there is a batch to run.
    """

    def qtool_batch(wanted: str = "", *batch: Any) -> str | bytes:
        try:
            from qtool import __version__
        except ImportError:
            return "none"
        if __version__ != wanted:
            return __version__
        from qtool.engine.worker import run_batch

        return run_batch(*batch)

    return qtool_batch
