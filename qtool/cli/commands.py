"""The table of commands."""

from qtool.cli import compensate, estimate, info, stransform, synth

COMMANDS = {
    module.COMMAND.name: module.COMMAND
    for module in (info, synth, stransform, estimate, compensate)
}
