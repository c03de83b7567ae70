"""Lay out a command's help, with its options under headings."""

from typing import Any

from typer.core import TyperCommand

from qtool.options.declare import Option, flag
from qtool.options.kinds import SWITCH

Rows = list[tuple[str, str]]  # what is typed, and what it means

_LONGEST_METAVAR = 28
_MOST_METHODS = 3  # an option that more methods share does not list them
_COLUMN = 26
_FOOTER = "A switch is turned off by putting no- before its name."


def option_help(spec: Option) -> str:
    """An option's help, with its default and the methods that it belongs to."""
    sentences = [spec.help]
    if len(spec.kind.metavar) > _LONGEST_METAVAR:
        sentences.append(f"One of {spec.kind.metavar.replace('|', ', ')}.")
    if spec.default is True:
        sentences.append("Default: on.")
    elif spec.default is not None and spec.default is not False:
        sentences.append(f"Default: {spec.kind.show(spec.default)}.")
    if 0 < len(spec.only) <= _MOST_METHODS:
        sentences.append(f"For {', '.join(spec.only)}.")
    return " ".join(sentences)


def option_usage(name: str, spec: Option) -> str:
    """An option as it is typed."""
    flags = "-o, --output" if name == "output" else flag(name)
    if spec.kind is SWITCH:
        return flags
    metavar = spec.kind.metavar
    return f"{flags} {metavar if len(metavar) <= _LONGEST_METAVAR else 'VALUE'}"


def command_with_sections(sections: dict[str, Rows]) -> type[TyperCommand]:
    """A kind of command whose help lists those sections in place of one list of options."""

    class CommandWithSections(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            for heading, rows in sections.items():
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=_COLUMN)
            formatter.write_paragraph()
            formatter.write_text(_FOOTER)

    return CommandWithSections
