"""The table of commands."""

from qtool.cli import compensate, denoise, estimate, info, run, stransform, synth

COMMANDS = {
    module.COMMAND.name: module.COMMAND
    for module in (info, synth, stransform, estimate, denoise, compensate, run)
}
