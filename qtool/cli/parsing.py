"""Turn each command's declared options into flags, and a command line into a run."""

import signal
from collections.abc import Mapping
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperOption

from qtool.cli.command import Command, Request
from qtool.cli.console import Console, die_by
from qtool.cli.groups import grouped
from qtool.cli.help import Rows, command_with_sections, option_help, option_usage
from qtool.errors import STRICT_STATUS
from qtool.options.common import Judged
from qtool.options.config import file_sections, section_lines
from qtool.options.declare import Option, build, flag, parse_value
from qtool.options.estimate import EstimateSettings
from qtool.options.kinds import SWITCH
from qtool.options.scan import variants

_CONFIG_HELP = "Read options from a YAML file."
_PRINT_HELP = "Write the options in force as YAML, and stop."


def typer_command(command: Command, commands: Mapping[str, Command]) -> TyperCommand:
    """A command with its flags. Values stay text until their option parses them, as they do in
    YAML."""
    declared = command.options.declared()

    def handle(arguments: Any, print_config: bool, config: str | None = None, **typed: Any) -> int:
        flags = {}
        for name, value in typed.items():
            if isinstance(value, bool):
                flags[name] = value
            elif value is not None:
                flags[name] = parse_value(declared[name], value, flag(name))
        words = [arguments] if isinstance(arguments, str) else list(arguments or [])
        request = Request(words, flags, config, print_config, commands)
        try:
            if command.runs_others:
                return command.module().run_workflows(request)
            return _run(command, request)
        except BrokenPipeError:
            die_by(signal.SIGPIPE)

    kind = command_with_sections(_help_sections(command))
    parameters = _parameters(command)
    return kind(
        command.name, callback=handle, params=parameters, help=command.help, rich_markup_mode=None
    )


def _help_sections(command: Command) -> dict[str, Rows]:
    declared = command.options.declared()
    sections = {
        heading: [
            (option_usage(name, declared[name]), option_help(declared[name])) for name in names
        ]
        for heading, names in grouped(command.options, command.groups).items()
    }
    next(iter(sections.values())).insert(0, command.argument)
    last = [("--print-config", _PRINT_HELP), ("-h, --help", "Show this help.")]
    if not command.runs_others:
        last.insert(0, ("-c, --config FILE", _CONFIG_HELP))
    return sections | {"Parameter files": last}


def _parameters(command: Command) -> list[Any]:
    argument = TyperArgument(
        param_decls=["arguments"],
        metavar=f"[{command.argument[0]}]",
        nargs=-1 if command.runs_others else 1,
    )
    flags = [_flag(name, spec) for name, spec in command.options.declared().items()]
    flags.append(TyperOption(param_decls=["--print-config"], is_flag=True, default=False))
    if not command.runs_others:
        flags.append(TyperOption(param_decls=["--config", "-c"]))
    return [argument, *flags]


def _flag(name: str, spec: Option) -> TyperOption:
    if spec.kind is SWITCH:
        on_and_off = f"{flag(name)}/{flag('no_' + name)}"
        return TyperOption(param_decls=[name, on_and_off], is_flag=True, help=spec.help)

    def completions(_context: Any, _words: list[str], incomplete: str) -> list[str]:
        return [word for word in spec.kind.words if word.startswith(incomplete)]

    flags = [flag(name), "-o"] if name == "output" else [flag(name)]
    has_only_words = spec.kind.words and not spec.kind.paths
    return TyperOption(
        param_decls=[name, *flags],
        help=spec.help,
        autocompletion=completions if has_only_words else None,
    )


def _run(command: Command, request: Request) -> int:
    """Merge the flags with any parameter file and preset, and run the command."""
    stored = _stored_values(command, request)
    stored_input = stored.pop("input", None)
    argument = request.arguments[0] if request.arguments else stored_input
    if command.preset:
        path = None
        base = command.preset(argument) if argument else {}
    else:
        path = argument
        base = {}

    layers = base, stored, request.flags
    scanned = variants(command.options, *layers)
    options = next(iter(scanned.values())) if scanned else build(command.options, *layers)
    if request.print_config:
        print("\n  ".join([f"{command.name}:", *section_lines(options, path)]))
        return 0

    if path is None and isinstance(options, EstimateSettings) and options.measure_on:
        path = options.measure_on[0]  # the pool needs no input of its own

    from qtool.cli.invocation import invoked  # this loads numpy and segyio

    with invoked(path, options, [request.config]) as invocation:
        if scanned:
            command.module().scan(invocation, scanned)
        else:
            command.module().run(invocation, options)
        result = invocation.finish(command.name)
    is_strict = isinstance(options, Judged) and options.strict
    return STRICT_STATUS if is_strict and result.outcome != "ok" else 0


def _stored_values(command: Command, request: Request) -> dict[str, Any]:
    if not request.config:
        return {}
    from qtool.options.yamltree import read_yaml  # PyYAML takes a tenth of a small job to load

    sections = file_sections(read_yaml(request.config), request.config, request.sections)
    if command.name not in sections:
        Console(quiet=False).warn(f"{request.config} has no `{command.name}:` section.")
    return sections.get(command.name, {})
