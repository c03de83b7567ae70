"""`qtool synth`."""

from qtool.cli.invocation import Invocation
from qtool.commands.synth import prepare
from qtool.io.tables.qtables import csv_text
from qtool.options.synth import SynthOptions
from qtool.synthetics.gathers import CmpGathers


def run(invocation: Invocation, options: SynthOptions) -> None:
    """Write the record and its companions."""

    paths = {"noisy": options.output, "clean": options.clean, "lossless": options.lossless}
    paths = {version: path for version, path in paths.items() if path or version == "noisy"}
    synthesis = prepare(options, tuple(paths), invocation.runner)
    if options.truth:
        truth = csv_text(synthesis.recording.earth.truth().columns)
        invocation.outputs.open(options.truth, binary=False).write(truth.encode())
    if isinstance(synthesis.recording.earth, CmpGathers) and options.velocity_file:
        picks = csv_text(synthesis.recording.earth.velocities())
        invocation.outputs.open(options.velocity_file, binary=False).write(picks.encode())
    targets = [(path, "" if version == "noisy" else version) for version, path in paths.items()]
    invocation.write(synthesis.job(), synthesis.layout, "synth", targets)
    if options.plot:
        from qtool.show.plots.sections import overview_figure

        invocation.draw(lambda: overview_figure(f"Model: {options.model}", synthesis.preview()))
