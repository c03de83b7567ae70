"""What runs on a cluster's workers. Work and results travel as bytes, so the scheduler needs no
qtool, and a worker opens nothing until its version has been checked."""

import io
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from qtool.engine.runner import native_pools

# Each work is kept, with the filters that it has built, for as long as Dask keeps its bytes.
_opened: WeakKeyDictionary[io.BytesIO, Callable[[Any], Any]] = WeakKeyDictionary()
_opening = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """The results of a batch of tasks, or its first error; and the time that each task took."""

    results: list[Any]
    error: Exception | None = None
    seconds: float = 0.0


def run_batch(shared: io.BytesIO, tasks: bytes) -> bytes:
    """The pickled outcome. Errors are returned, so that any which is raised is the cluster's."""
    import cloudpickle

    try:
        with _opening:
            if shared not in _opened:
                _opened[shared] = pickle.loads(shared.getvalue())
        native_pools().limit(limits=1)  # the worker's own threads already fill its cores
        work = _opened[shared]
        started = time.perf_counter()
        results = [work(task) for task in pickle.loads(tasks)]
        outcome = Outcome(results, seconds=(time.perf_counter() - started) / len(results))
    except Exception as error:
        error.add_note(f"On the worker:\n{traceback.format_exc()}")
        outcome = Outcome([], error)
    return cloudpickle.dumps(outcome)
