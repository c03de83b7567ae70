"""Run tasks on threads, in order and with bounded memory, and report on the way."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from qtool.reporting import Report

Task = TypeVar("Task")
Result = TypeVar("Result")


def available_cores() -> int:
    """The cores that this process may use, which `taskset` and batch systems restrict."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def native_pools() -> Any:
    """Finding the loaded libraries takes longer than a small job, so it is done once."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@dataclass(frozen=True)
class Counted:
    """Tasks that are made as they are needed, but whose number is known."""

    tasks: Iterable[Any]
    count: int

    def __iter__(self) -> Iterator[Any]:
        return iter(self.tasks)

    def __len__(self) -> int:
        return self.count


def _in_order(submit: Callable[[Task], Any], tasks: Iterable[Task], ahead: int) -> Iterator[Any]:
    """The results of the futures that `submit` makes, with at most `ahead` under way."""
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


class Runner:
    """Runs tasks on threads. Each task runs its libraries on one thread, so the cores are never
    oversubscribed and results do not depend on how many there are."""

    remote = False

    def __init__(self, report: Report | None = None, jobs: int | None = None) -> None:
        self.report = report or Report()
        self.jobs = jobs or available_cores()
        self._pool: ThreadPoolExecutor | None = None

    def map(
        self, work: Callable[[Task], Result], tasks: Iterable[Task], label: str
    ) -> Iterator[Result]:
        """`work` of each task, in the tasks' order."""
        total = len(tasks) if isinstance(tasks, Sized) else None
        with self.report.progress(label, total) as advance:
            for result in self._results(work, tasks):
                advance()
                yield result

    def _results(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        if self.jobs == 1:
            return map(work, tasks)
        pool = self._pool = self._pool or ThreadPoolExecutor(self.jobs, "qtool")
        return _in_order(lambda task: pool.submit(work, task), tasks, 2 * self.jobs)

    def settle(self) -> None:
        """Drop the tasks that have not begun and wait for the rest, so that none writes late."""
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def __enter__(self) -> "Runner":
        self._limits = None
        if os.environ.get("OPENBLAS_NUM_THREADS") != "1":  # the command line sets it in advance
            self._limits = native_pools().limit(limits=1)
        return self

    def __exit__(self, *_: object) -> None:
        self.settle()
        if self._limits:
            self._limits.restore_original_limits()
