"""Parameter files: one section for each command, with the long options as keys."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qtool.errors import UsageError, nearest_hint
from qtool.options.declare import Options, parse_value
from qtool.options.kinds import FILES, PATH, TEXT


@dataclass(frozen=True)
class Node:
    """`value` is text, None, a list of nodes, or a dict of them. `line` counts from 1."""

    value: Any
    line: int
    size: int = 1
    depth: int = 0


def section_values(node: Node, cls: type[Options], path: str) -> dict[str, Any]:
    """The parsed values of one section. File names in it are relative to the file at `path`."""
    if node.value is None:
        return {}
    if not isinstance(node.value, dict):
        raise UsageError(f"{path}, line {node.line}: expected indented `option: value` lines.")
    declared = cls.declared()
    values = {}
    folder = os.path.dirname(path)
    for name, item in node.value.items():
        where = f"{path}, line {item.line}"
        if name not in declared and name != "input":
            raise UsageError(f"{where}: unknown key {name!r}. {nearest_hint(name, declared)}")
        if item.value is None:
            continue
        text = _as_text(item, where)
        if name == "input":
            # A preset's name is no file.
            preset = cls.selector == "model" and not os.path.exists(os.path.join(folder, text))
            kind = TEXT if preset else PATH
            value: Any = text
        else:
            kind = declared[name].kind
            value = parse_value(declared[name], text, f"{where}: {name}")
            if kind is FILES and os.path.isfile(os.path.join(folder, text)):
                value = (text,)  # one file, whose name may hold a comma
        values[name] = kind.map_paths(value, lambda file: _beside(folder, file))
    return values


def _beside(folder: str, file: str) -> str:
    """`file` as seen from `folder`, without a needless `..` unless a link makes it count."""
    joined = os.path.join(folder, file)
    short = os.path.normpath(joined)
    return short if os.path.realpath(short) == os.path.realpath(joined) else joined


def _as_text(node: Node, where: str) -> str:
    """A value as it would be typed after its flag."""
    if isinstance(node.value, str):
        return node.value.strip()
    named = isinstance(node.value, dict)
    items = node.value.items() if named else enumerate(node.value)
    if not all(isinstance(item.value, str) for _, item in items):
        raise UsageError(f"{where}: expected a value or a flat list of values.")
    if named:
        return ",".join(f"{key}={item.value}" for key, item in node.value.items())
    if any("," in item.value for item in node.value):
        raise UsageError(
            f"{where}: an item of this list holds a comma; write decimals with a point."
        )
    return ",".join(item.value for item in node.value)


def file_sections(
    root: Node, path: str, commands: Mapping[str, type[Options]]
) -> dict[str, dict[str, Any]]:
    """The parsed values of every command's section. The `steps` are left to `run`."""
    if root.value is not None and not isinstance(root.value, dict):
        raise UsageError(
            f"{path}, line {root.line}: expected a section for each command, such as `compensate:`."
        )
    sections = {}
    for name, node in (root.value or {}).items():
        if name in commands:
            sections[name] = section_values(node, commands[name], path)
        elif name != "steps":
            owners = [command for command, cls in commands.items() if name in cls.declared()]
            hint = nearest_hint(name, [*commands, "steps"])
            hint = f"Indent it under `{owners[0]}:` or another command." if owners else hint
            raise UsageError(f"{path}, line {node.line}: unknown key {name!r}. {hint}")
    return sections


def _yaml_line(name: str, text: str) -> str:
    plain = re.fullmatch(r"[\w./][\w./,=+-]*|-[\d.]+", text)
    return f"{name}: {text if plain else json.dumps(text, ensure_ascii=not text.isprintable())}"


def section_lines(options: Options, source: str | None = None, unset: bool = True) -> list[str]:
    """The options in force, as lines of YAML that give the same options again from anywhere.

    `source` is the input's path, and `unset` lists the options that have no value too.
    """
    declared = options.declared()
    lines = [_yaml_line("input", os.path.abspath(source))] if source and source != "-" else []
    for name, value in options.effective().items():
        kind = declared[name].kind
        text = "null" if value is None else kind.show(kind.map_paths(value, os.path.abspath))
        if unset or value is not None:
            lines.append(_yaml_line(name, text))
    return lines
