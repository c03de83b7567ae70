"""Load an estimator's module, and give its functions the options that they ask for by name."""

import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from qtool.options.methods import ESTIMATORS, EstimatorEntry


@dataclass(frozen=True)
class Estimator:
    """A method, with the `values` of all options. Each of its module's functions takes those that
    it needs as keyword-only parameters."""

    name: str
    values: Mapping[str, Any]

    @property
    def entry(self) -> EstimatorEntry:
        """What the registry says of it."""
        return ESTIMATORS[self.name]

    def constant(self, name: str, default: Any = None) -> Any:
        """Something that the module states of itself."""
        module = self.entry.module and importlib.import_module(
            f"qtool.estimators.{self.entry.module}"
        )
        return getattr(module, name, default)

    def function(self, name: str) -> Callable[..., Any] | None:
        """One of the module's functions with its options filled in, if it has that one."""
        function = self.constant(name)
        return function and self.bound(function)

    def bound(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Any function with its options filled in."""
        parameters = inspect.signature(function).parameters.values()
        names = [one.name for one in parameters if one.kind is one.KEYWORD_ONLY]
        if any(one.kind is one.VAR_KEYWORD for one in parameters):
            names = list(self.values)
        return partial(function, **{name: self.values[name] for name in names})

    def measure(self, *data: Any) -> Any:
        """Run the module's `measure`."""
        return self.bound(self.constant("measure"))(*data)
