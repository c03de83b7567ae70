"""The options of `run`, and the steps of a workflow file."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qtool.errors import UsageError, nearest_hint
from qtool.options.common import Reading, Reporting
from qtool.options.config import Node, file_sections, section_values
from qtool.options.declare import Options, option, option_set
from qtool.options.kinds import FILES

STEPS = ("synth", "denoise", "estimate", "compensate", "stransform")
MAX_STEPS = 100
NAME_MARK = "{name}"


@option_set
class RunOptions(Reporting, Reading):
    """They apply to the workflow's input and to its last step's output."""

    measure_on: tuple[str, ...] | None = option(
        FILES, None, "Let each step that measures Q or a gain take it from these files, pooled."
    )


@dataclass(frozen=True)
class Step:
    """`layers` are the values of the command's own section, and then the step's."""

    command: str
    layers: tuple[dict[str, Any], dict[str, Any]]
    where: str


def read_steps(
    root: Node, path: str, commands: Mapping[str, type[Options]]
) -> tuple[list[Step], dict[str, Any]]:
    """The steps, and the values of the `run` section."""
    sections = file_sections(root, path, commands)
    listed = (root.value or {}).get("steps")
    if listed is None or not isinstance(listed.value, list) or not listed.value:
        raise UsageError(
            f"{path}: it needs `steps:`, a list such as `- denoise:` and `- compensate:`."
        )
    if len(listed.value) > MAX_STEPS:
        raise UsageError(f"{path}: past the limit of {MAX_STEPS} steps.")
    steps = []
    for item in listed.value:
        where = f"{path}, line {item.line}"
        name, body = _named(item, where)
        if name not in STEPS:
            raise UsageError(f"{where}: unknown step {name!r}. {nearest_hint(name, STEPS)}")
        of_step = section_values(body, commands[name], path)
        if name != "synth" and "input" in of_step:
            raise UsageError(f"{where}: a step reads the one before it; put `input` under `run:`.")
        steps.append(Step(name, (sections.get(name, {}), of_step), where))
    return steps, sections.get("run", {})


def _named(item: Node, where: str) -> tuple[str, Node]:
    """A step is `- name`, `- name:` with options under it, or `- command: name` beside them."""
    node = type(item)
    if isinstance(item.value, str):
        return item.value.strip().lower(), node(None, item.line)
    if isinstance(item.value, dict) and "command" in item.value:
        rest = {key: value for key, value in item.value.items() if key != "command"}
        return str(item.value["command"].value).strip().lower(), node(rest, item.line)
    if not isinstance(item.value, dict) or len(item.value) != 1:
        raise UsageError(f"{where}: a step is one command, with its options indented under it.")
    return next(iter(item.value.items()))


def input_name(path: str | None) -> str:
    """What `{name}` stands for.

    >>> input_name("lines/north.7.sgy")
    'north.7'
    """
    return (
        "stdin"
        if path in (None, "-")
        else re.sub(r"(?<=.)\.[^.]*$", "", os.path.basename(str(path)))
    )
