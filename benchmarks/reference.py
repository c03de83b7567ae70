"""Write docs/options.md from the declarations of the options."""

from benchmarks.pages import markdown_table, replace_generated
from qtool.cli.commands import COMMANDS
from qtool.cli.groups import SHARED
from qtool.cli.help import option_help, option_usage
from qtool.options.run import RunOptions


def _table(names, declared):
    usages = [option_usage(name, declared[name]).replace("|", "\\|") for name in names]
    rows = [
        [f"`{usage}`", option_help(declared[name])]
        for usage, name in zip(usages, names, strict=True)
    ]
    return markdown_table(["Option", "Meaning"], rows)


def reference():
    parts = []
    for name, command in COMMANDS.items():
        parts.append(f"## {name}")
        for heading, names in command.groups.items():
            parts += [f"### {heading}", _table(names.split(), command.options.declared())]
    for heading, names in SHARED.items():
        parts += [f"## {heading}", _table(names, RunOptions.declared())]
    return "\n\n".join(parts)


if __name__ == "__main__":
    replace_generated("options.md", reference())
