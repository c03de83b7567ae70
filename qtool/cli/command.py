"""What a command is, and what a command line asks of one."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from qtool.cli.groups import Groups
from qtool.options.declare import Options


@dataclass(frozen=True)
class Command:
    """`argument` is the name and the help of what follows the command's name. If that names a
    model and not an input, `preset` gives the options that it implies."""

    name: str
    help: str
    options: type[Options]
    groups: Groups
    argument: tuple[str, str] = ("INPUT", "A SEG-Y or SU file. Default: stdin.")
    preset: Callable[[str], dict[str, Any]] | None = None

    @property
    def runs_others(self) -> bool:
        """Whether it is `run`, which takes a workflow and any number of inputs."""
        return self.name == "run"

    def module(self) -> ModuleType:
        """The module in `runs/` that does its work. It is loaded only now, so that help, and a
        mistyped option, need no numerical library."""
        name = "batch" if self.runs_others else self.name
        return importlib.import_module(f"qtool.cli.runs.{name}")


@dataclass(frozen=True)
class Request:
    """A command line, parsed but not yet merged with any file."""

    arguments: list[str]
    flags: dict[str, Any]
    config: str | None
    print_config: bool
    commands: Mapping[str, Command]

    @property
    def sections(self) -> Mapping[str, type[Options]]:
        """The options of each command, by its name."""
        return {name: command.options for name, command in self.commands.items()}
