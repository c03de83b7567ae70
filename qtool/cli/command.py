"""Turn a declaration of options into a command with flags, a YAML section and help."""

import inspect
import signal
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qtool.cli.console import Console, die_by
from qtool.options.config import file_sections, section_lines
from qtool.options.declare import Option, Options, build, flag, parse_value
from qtool.options.kinds import SWITCH
from qtool.options.scan import variants

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation
    from qtool.cli.scan import Trial

Sections = Mapping[str, type[Options]]


@dataclass(frozen=True)
class Request:
    """A command line, parsed but not yet merged with any file."""

    arguments: list[str]
    flags: dict[str, Any]
    config: str | None
    print_config: bool
    commands: Mapping[str, "Command"]

    @property
    def sections(self) -> Sections:
        """The options of each command, by its name."""
        return {name: command.options for name, command in self.commands.items()}


@dataclass(frozen=True)
class Command:
    """`run` does the work, unless `dispatch` handles the whole request. `base` gives the options
    that the argument implies, and `trial` the filter that a scan tries."""

    name: str
    help: str
    options: type[Options]
    run: Callable[["Invocation", Any], None] | None
    argument: tuple[str, str] = ("INPUT", "A SEG-Y or SU file. Default: stdin.")
    base: Callable[[str], dict[str, Any]] | None = None
    dispatch: Callable[[Request], int] | None = None
    trial: "Trial | None" = None


def option_help(spec: Option) -> str:
    """An option's help, with its default and the methods that it belongs to."""
    shown = spec.default is not None and spec.default is not False
    default = f" Default: {spec.kind.show(spec.default)}." if shown else ""
    return spec.help + default + (f" For {', '.join(spec.only)}." if spec.only else "")


def _parameter(name: str, kind: Any, info: Any, default: Any = None) -> inspect.Parameter:
    annotation = Annotated[kind, info]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _flag_parameter(name: str, spec: Option) -> inspect.Parameter:
    names = [flag(name)]
    settings: dict[str, Any] = {"help": option_help(spec), "show_default": False}
    if spec.kind is SWITCH:
        names = [f"{flag(name)}/{flag('no_' + name)}"]
        return _parameter(name, bool | None, typer.Option(*names, **settings))
    names += ["-o"] if name == "output" else []
    words = spec.kind.words
    if words and not spec.kind.paths:
        settings["autocompletion"] = lambda incomplete: [
            w for w in words if w.startswith(incomplete)
        ]
    metavar = spec.kind.metavar
    if len(metavar) > 40:
        metavar, settings["help"] = "NAME", f"{settings['help']} One of {', '.join(words)}."
    return _parameter(name, str | None, typer.Option(*names, metavar=metavar, **settings))


def register(app: typer.Typer, command: Command, commands: Mapping[str, Command]) -> None:
    """Add a command. Values stay text until their option parses them, as they do in YAML."""
    declared = command.options.declared()
    metavar, text = command.argument
    many = command.dispatch is not None
    argument = typer.Argument(metavar=metavar, help=text, show_default=False)
    config = typer.Option("--config", "-c", metavar="FILE", help="Read options from a YAML file.")
    printing = typer.Option("--print-config", help="Write the options in force as YAML, and stop.")
    parameters = [
        _parameter("arguments", list[str] | None if many else str | None, argument),
        *(_flag_parameter(name, spec) for name, spec in declared.items()),
        *([] if many else [_parameter("config", str | None, config)]),
        _parameter("print_config", bool, printing, False),
    ]

    def handle(arguments: Any, print_config: bool, config: str | None = None, **typed: Any) -> int:
        flags = {
            name: value
            if isinstance(value, bool)
            else parse_value(declared[name], value, flag(name))
            for name, value in typed.items()
            if value is not None
        }
        words = list(arguments or []) if many or arguments is None else [arguments]
        request = Request(words, flags, config, print_config, commands)
        try:
            return command.dispatch(request) if command.dispatch else _dispatch(command, request)
        except BrokenPipeError:
            die_by(signal.SIGPIPE)

    handle.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    handle.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(command.name, help=command.help)(handle)


def _dispatch(command: Command, request: Request) -> int:
    stored: dict[str, Any] = {}
    if request.config:
        from qtool.options.yamltree import read_yaml

        sections = file_sections(read_yaml(request.config), request.config, request.sections)
        stored = sections.get(command.name, {})
        if command.name not in sections:
            Console(False).warn(f"{request.config} has no `{command.name}:` section.")
    named = stored.pop("input", None)
    argument = request.arguments[0] if request.arguments else named
    base = command.base(argument) if command.base and argument else {}
    layers = base, stored, request.flags
    scanned = variants(command.options, *layers)
    options = next(iter(scanned.values())) if scanned else build(command.options, *layers)
    if request.print_config:
        source = None if command.base else argument  # a preset is spelt out in the options
        print("\n  ".join([f"{command.name}:", *section_lines(options, source)]))
        return 0
    from qtool.cli.invocation import invoked

    assert command.run
    with invoked(None if command.base else argument, options, [request.config]) as invocation:
        if scanned and command.trial:
            from qtool.cli.scan import run_scan

            run_scan(invocation, command.trial, scanned)
        else:
            command.run(invocation, options)
        invocation.write_report(command.name)
    return 0
