"""What the public functions share: their types, and the way from their arguments to a job."""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qtool.engine.runner import Runner
from qtool.errors import UsageError, nearest_hint
from qtool.io.opening.reader import open_input
from qtool.io.traces.layout import Block
from qtool.io.traces.section import Section, as_block, from_block
from qtool.io.traces.sources import ArraySource
from qtool.numerics.arrays import Array
from qtool.options.common import Reading
from qtool.options.declare import Chosen, build, parse_keywords
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.stacks.survey import Opener

Path = str | os.PathLike[str]
Number = float | str  # text may carry a unit, as in "500ms"
Numbers = float | str | Sequence[float | str] | Array
Traces = Section | ArrayLike
Same = TypeVar("Same", bound=Traces)
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def with_hints(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Answer a misspelt keyword as the command line does."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        for name in keywords.keys() - known.keys():
            raise UsageError(f"unknown option {name!r}. {nearest_hint(name, known)}")
        return function(*arguments, **keywords)

    return checked


def settings_of(cls: type[Chosen], arguments: Mapping[str, Any], base: Any = None) -> Chosen:
    """Checked options from a function's `locals()`. Arrays that match a 3-D `data` are
    flattened."""
    data = arguments.get("data")
    shape = np.shape(data.data if isinstance(data, Section) else data)  # type: ignore[arg-type]
    given = {name: arguments[name] for name in cls.declared() if name in arguments}
    if len(shape) == 3:
        for name in given.keys() & {"q", "water_bottom", "first_breaks"}:
            given[name] = _by_trace(given[name], shape[:2])
        if not isinstance(given.get("horizons"), str | os.PathLike | None):
            given["horizons"] = [_by_trace(one, shape[:2]) for one in given["horizons"]]
    return build(cls, base or {}, parse_keywords(cls, given))


def _by_trace(value: Any, grid: tuple[int, ...]) -> Any:
    if not isinstance(value, np.ndarray | list) or np.shape(value)[:2] != grid:
        return value
    return np.reshape(value, (-1, *np.shape(value)[2:]))


def dataset_of(data: Traces, dt: float | None, runner: Runner) -> Dataset:
    """A section, or an array with its sample interval, as jobs take it."""
    if not isinstance(data, Section):
        if dt is None:
            raise UsageError("an array needs dt, its sample interval in seconds.")
        data = Section(np.asarray(data), dt)
    return Dataset(ArraySource(as_block(replace(data, dt=dt or data.dt))), runner.report)


@contextmanager
def working_on(
    data: Traces, dt: float | None, jobs: int | None, columns: tuple[str, ...] | None = None
) -> Iterator[tuple[Dataset, Runner]]:
    """The dataset, and threads to work on it."""
    with Runner(jobs=jobs) as runner:
        yield replace(dataset_of(data, dt, runner), columns=columns), runner


def openers(given: Any, dt: float, runner: Runner) -> list[Opener]:
    """What opens each of the inputs of `measure_on`: one, or a list of them. Arrays have the
    sample interval `dt`."""
    if given is None:
        return []
    is_several = isinstance(given, list | tuple) and all(
        isinstance(one, str | os.PathLike | Section) or np.ndim(one) >= 2 for one in given
    )
    return [partial(_opened, one, dt, runner) for one in (given if is_several else [given])]


@contextmanager
def _opened(one: Path | Traces, dt: float, runner: Runner) -> Iterator[Dataset]:
    if not isinstance(one, str | os.PathLike):
        yield dataset_of(one, None if isinstance(one, Section) else dt, runner)
        return
    warnings: list[str] = []
    with open_input(os.fspath(one), Reading(), warnings, rewind=True) as traces:
        for warning in warnings:
            runner.report.warn(f"{traces.name}: {warning}")
        yield Dataset(traces, runner.report)


def like(data: Traces, block: Block) -> Any:
    """A section for a section, and an array for an array, of the same shape."""
    if not isinstance(data, Section):
        return block.data.reshape(np.shape(data))
    section = from_block(block)
    return (
        replace(section, data=block.data.reshape(data.data.shape))
        if np.ndim(data.data) == 3
        else section
    )
