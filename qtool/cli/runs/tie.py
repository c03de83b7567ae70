"""`qtool tie`."""

from qtool.cli.invocation import Invocation
from qtool.io.tables.qtables import csv_text
from qtool.jobs.wells.tying import place_well, wavelet_columns
from qtool.options.tie import TieOptions


def run(invocation: Invocation, options: TieOptions) -> None:
    """Tie the well to the input."""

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
