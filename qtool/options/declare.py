"""Declare options as dataclass fields, and build a checked set of them."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

from qtool.errors import UsageError, nearest_hint
from qtool.options.kinds import SWITCH, Kind, show


@dataclass(frozen=True)
class Option:
    """`only` lists the methods that use it. `shapes_result` puts it in the processing record."""

    kind: Kind
    default: Any
    help: str
    only: tuple[str, ...] = ()
    shapes_result: bool = True


def option(
    kind: Kind, default: Any, help: str, *, only: tuple[str, ...] = (), shapes_result: bool = True
) -> Any:
    """A dataclass field that is also a flag, a YAML key and a row of the reference."""
    declared = Option(kind, default, help, only, shapes_result)
    return dataclasses.field(default=default, metadata={"option": declared})


def same_option(owner: type["Options"], name: str) -> Any:
    """A field that is declared as another command's is."""
    declared = owner.declared()[name]
    return dataclasses.field(default=declared.default, metadata={"option": declared})


def flag(name: str) -> str:
    """The long flag of an option."""
    return "--" + name.replace("_", "-")


def _bare_name(path: str) -> str:
    return os.path.basename(path).removesuffix(".qtool-partial")


Declared = TypeVar("Declared")


@dataclass_transform(frozen_default=True)
def option_set(cls: type[Declared]) -> type[Declared]:
    """Make a subclass of `Options` a frozen dataclass. It inherits its comparison and its text,
    since to write those for every set would slow the start of every command."""
    return dataclass(frozen=True, eq=False, repr=False)(cls)


@option_set
class Options:
    """A set of options. `selector` names the one that chooses the method."""

    selector: ClassVar[str] = "method"
    exclusive: ClassVar[tuple[tuple[str, ...], ...]] = ()  # groups of which one may be given

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.by_name() == other.by_name()

    def __hash__(self) -> int:
        return hash(tuple(self.by_name().values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.by_name()})"

    @classmethod
    def declared(cls) -> dict[str, Option]:
        """Every option by name."""
        return {field.name: field.metadata["option"] for field in dataclasses.fields(cls)}

    def by_name(self) -> dict[str, Any]:
        """The value of every option."""
        return {name: getattr(self, name) for name in self.declared()}

    def with_paths(self, change: Callable[[str], str], inputs_only: bool = False) -> Self:
        """The same options with `change` applied to each file name, or to those that are read."""
        values = self.by_name()
        changed = {
            name: spec.kind.map_paths(values[name], change)
            for name, spec in self.declared().items()
            if spec.shapes_result or not inputs_only
        }
        return dataclasses.replace(self, **changed)

    def uses(self, name: str) -> bool:
        """Whether the chosen method reads this option."""
        only = self.declared()[name].only
        return not only or getattr(self, self.selector) in only

    def check(self) -> None:
        """Raise UsageError if the options contradict each other."""

    def effective(self) -> dict[str, Any]:
        """The value of every option that the chosen method reads."""
        return {name: value for name, value in self.by_name().items() if self.uses(name)}

    def as_flags(self, **replaced: Any) -> list[str]:
        """The options that shape the result, as words of a command line without folders."""
        declared = self.declared()
        words = []
        for name, value in (self.effective() | replaced).items():
            spec = declared[name]
            if not spec.shapes_result or value is None or value is spec.default is False:
                continue
            if spec.kind is SWITCH:
                words.append(flag(name if value else f"no_{name}"))
            elif isinstance(value, str | float | int | tuple):
                short = spec.kind.map_paths(value, _bare_name)
                words.append(f"{flag(name)}={spec.kind.show(short)}")
        return words


Chosen = TypeVar("Chosen", bound=Options)


def parse_value(spec: Option, text: str, where: str) -> Any:
    """The value that `text` stands for. `where` starts the message if there is none."""
    try:
        return spec.kind.parse(text)
    except ValueError as reason:
        raise UsageError(f"{where} {text[:60]!r}: {str(reason).rstrip('.?')}.") from None


def build(cls: type[Chosen], *layers: Mapping[str, Any]) -> Chosen:
    """Checked options from parsed values, where each layer beats those before it."""
    values: dict[str, Any] = {}
    for layer in layers:
        given = {name: value for name, value in layer.items() if value is not None}
        for group in cls.exclusive:
            rivals = [name for name in group if name in given]
            if len(rivals) > 1:
                raise UsageError(f"give only one of {' and '.join(map(flag, rivals))}.")
            if rivals:
                values = {name: value for name, value in values.items() if name not in group}
        values |= given
    options = cls(**values)
    declared = cls.declared()
    for name, value in values.items():
        # A default that a file merely spells out must not stop a flag from changing the method.
        inert = name not in layers[-1] and value == declared[name].default
        if not options.uses(name) and not inert:
            raise UsageError(
                f"{flag(name)} is not used by {flag(cls.selector)} "
                f"{getattr(options, cls.selector)}; it belongs to {', '.join(declared[name].only)}."
            )
    options.check()
    return options


def parse_keywords(cls: type[Options], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Values from Python keywords, checked as typed ones are. Arrays may stand in for files."""
    declared = cls.declared()
    values = {}
    for name, value in keywords.items():
        if name not in declared:
            raise UsageError(f"unknown option {name!r}. {nearest_hint(name, declared)}")
        spec = declared[name]
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if value is None or (spec.kind.paths and not isinstance(value, str | int | float)):
            values[name] = value
        else:
            plain = value.tolist() if hasattr(value, "tolist") else value
            values[name] = parse_value(spec, show(plain), name)
    return values
