"""Write docs/options.md from the declarations of the options."""

from benchmarks.pages import markdown_table, replace_generated
from qtool.cli.command import option_help
from qtool.cli.commands import COMMANDS
from qtool.options.common import Reading, Reporting
from qtool.options.declare import flag


def _table(declared):
    rows = [
        [f"`{flag(name)} {spec.kind.metavar}".strip().replace("|", "\\|") + "`", option_help(spec)]
        for name, spec in declared.items()
    ]
    return markdown_table(["Option", "Meaning"], rows)


def reference():
    shared = {"Reading traces": Reading.declared(), "Output and running": Reporting.declared()}
    common = [spec for declared in shared.values() for spec in declared.values()]
    own = {
        name: {key: spec for key, spec in command.options.declared().items() if spec not in common}
        for name, command in COMMANDS.items()
    }
    parts = [f"## {title}\n\n{_table(rows)}" for title, rows in (own | shared).items() if rows]
    return "\n\n".join(parts)


if __name__ == "__main__":
    replace_generated("options.md", reference())
