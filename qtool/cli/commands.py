"""The table of commands."""

import importlib
from collections.abc import Iterator, Mapping

from qtool.cli.command import Command

_NAMES = ("info", "synth", "stransform", "estimate", "denoise", "compensate", "tie", "run")


class _Commands(Mapping[str, Command]):
    """Each is the COMMAND of the module of its name, imported on first use: declaring the other
    commands' options would take a twentieth of a small job."""

    def __getitem__(self, name: str) -> Command:
        if name not in _NAMES:
            raise KeyError(name)
        return importlib.import_module(f"qtool.cli.{name}").COMMAND

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)


COMMANDS = _Commands()
