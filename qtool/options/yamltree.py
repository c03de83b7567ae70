"""Read YAML as a tree of text with line numbers, leaving each value's type to its option."""

from collections.abc import Iterator
from typing import Any

import yaml

from qtool.errors import DataError, UsageError
from qtool.options.config import Node
from qtool.text import read_text

MAX_BYTES = 256 * 1024
MAX_DEPTH = 16
MAX_NODES = 20_000  # counted with every alias written out


def read_yaml(path: str) -> Node:
    """The tree in a file."""
    try:
        return parse_yaml(read_text(path, MAX_BYTES), path)
    except DataError as error:
        raise UsageError(str(error)) from None


def parse_yaml(text: str, name: str) -> Node:
    """The tree in `text`. Keys are lower-cased, with `_` for `-`, and may not repeat."""
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        builder = _Builder(events, name)
        documents = [
            builder.node(next(events), 0)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        if mark and "\t" in "".join(text.split("\n")[mark.line : mark.line + 1]):
            problem += "; indent with spaces, not tabs"
        where = f"{name}, line {mark.line + 1}" if mark else name
        raise UsageError(f"{where}: not valid YAML: {problem}.") from None
    documents = [document for document in documents if document.value is not None]
    if len(documents) > 1:
        raise UsageError(f"{name}, line {documents[1].line}: a second document; remove the ---.")
    return documents[0] if documents else Node(None, 1)


class _Builder:
    def __init__(self, events: Iterator[Any], name: str) -> None:
        self.events = events
        self.name = name
        self.anchors: dict[str, Node] = {}
        self.nodes = 0

    def error(self, line: int, problem: str) -> UsageError:
        return UsageError(f"{self.name}, line {line}: {problem}")

    def node(self, event: Any, depth: int) -> Node:
        line = event.start_mark.line + 1
        before = self.nodes
        known = self.anchors.get(str(event.anchor)) if isinstance(event, yaml.AliasEvent) else None
        self.nodes += known.size if known else 1
        if self.nodes > MAX_NODES:
            raise self.error(line, f"past the limit of {MAX_NODES:,} values, aliases included.")
        if depth + (known.depth if known else 0) > MAX_DEPTH:
            raise self.error(line, f"nested deeper than the limit of {MAX_DEPTH} levels.")
        if known:
            return known
        if isinstance(event, yaml.AliasEvent):
            raise self.error(line, f"the alias *{event.anchor} has no anchor before it.")
        if event.tag and event.tag.rsplit(":", 1)[-1] not in ("str", "int", "float", "bool"):
            raise self.error(line, f"the tag {event.tag!r} means nothing here; remove it.")
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            node = Node(None if empty else event.value, line)
        else:
            items = []
            while not isinstance(inner := next(self.events), yaml.CollectionEndEvent):
                items.append(self.node(inner, depth + 1))
            value = self.mapping(items) if isinstance(event, yaml.MappingStartEvent) else items
            height = 1 + max((item.depth for item in items), default=0)
            node = Node(value, line, self.nodes - before, height)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def mapping(self, items: list[Node]) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        written: dict[str, Node] = {}
        for key, item in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key.value, str):
                raise self.error(key.line, "a key must be a word.")
            name = key.value.strip().lower().lstrip("-").replace("-", "_")
            if name == "<<":
                sources = item.value if isinstance(item.value, list) else [item]
                if not all(isinstance(source.value, dict) for source in sources):
                    raise self.error(key.line, "<< takes a section's alias, or a list of them.")
                for source in reversed(sources):  # in a list, the earlier one rules
                    merged |= source.value
            elif name in written:
                raise self.error(key.line, f"{name!r} is repeated from line {written[name].line}.")
            else:
                written[name] = Node(item.value, key.line, item.size, item.depth)
        return merged | written
