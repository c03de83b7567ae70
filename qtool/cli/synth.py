"""`qtool synth`."""

from typing import TYPE_CHECKING

from qtool.cli.command import Command
from qtool.options.presets import preset_titles, preset_values
from qtool.options.synth import SynthOptions

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation

_PRESETS = "\n".join(f"  {name:15}{title}" for name, title in preset_titles().items())
_HELP = f"""Make a record with a known Q, from a preset or a YAML model.

Options change the preset, and --print-config writes it out as a model to edit.

\b
{_PRESETS}

\b
  qtool synth strata --q 60 --snr-db 15 -o noisy.sgy --truth q.csv --lossless ideal.sgy
  qtool synth layers --wavelet minimum-phase | qtool estimate
"""


def run(invocation: "Invocation", options: SynthOptions) -> None:
    """Write the record and its companions."""
    from qtool.io.tables.qtables import csv_text
    from qtool.jobs.synth import prepare
    from qtool.synthetics.gathers import CmpGathers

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
        from qtool.plots.sections import overview_figure

        invocation.draw(lambda: overview_figure(f"Model: {options.model}", synthesis.preview()))


COMMAND = Command(
    "synth",
    _HELP,
    SynthOptions,
    run,
    ("PRESET", "A preset's name or a YAML model. Default: plain strata."),
    preset_values,
)
