"""`qtool tie`."""

from typing import TYPE_CHECKING

from qtool.cli.command import Command
from qtool.options.tie import TieOptions

if TYPE_CHECKING:
    from qtool.cli.invocation import Invocation

_HELP = """Tie a well to the traces at it: find the shift, the phase and the wavelet.

The table has a row for the whole log, and rows for windows within it. A row flagged poor fits no
better than a wrong well would, so its shift and phase mean nothing.

\b
  qtool tie sample_data/line.sgy --well sample_data/well.las --checkshots sample_data/checkshots.txt
  qtool tie line.sgy --well sample_data/well.las --log-start 0.3 --at cdp=41 --plot tie.png
"""


def run(invocation: "Invocation", options: TieOptions) -> None:
    """Tie the well to the input."""
    from qtool.io.tables.qtables import csv_text
    from qtool.jobs.wells.tying import place_well, wavelet_columns

    with invocation.dataset(rewind=True) as dataset:
        output = invocation.outputs.open(options.output, binary=False)
        well = place_well(dataset, options, options.times, options.max_shift)
        well.ties.tell(dataset.report, well.name)
        output.write(csv_text(well.ties.table().columns).encode())
        if options.save_wavelet:
            wavelet = csv_text(wavelet_columns(well.ties))
            invocation.outputs.open(options.save_wavelet, binary=False).write(wavelet.encode())
        if options.plot:
            from qtool.plots.tie import tie_figure

            invocation.draw(lambda: tie_figure(dataset.traces.name, well))


COMMAND = Command("tie", _HELP, TieOptions, run)
