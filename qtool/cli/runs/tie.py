"""`qtool tie`."""

from qtool.cli.invocation import Invocation
from qtool.commands.tie import tie
from qtool.io.tables.qtables import csv_text
from qtool.options.tie import TieOptions
from qtool.show.outcome import rows_of


def run(invocation: Invocation, options: TieOptions) -> None:
    """Tie the well to the input."""

    with invocation.dataset(rewind=True) as dataset:
        output = invocation.outputs.open(options.output, binary=False)
        well = tie(dataset, options, invocation.outputs)
        output.write(csv_text(well.ties.table().columns).encode())
        if options.plot:
            from qtool.show.plots.tie import tie_figure

            invocation.draw(lambda: tie_figure(dataset.traces.name, well))
    table = well.ties.table()
    whole, *windows = rows_of(table, list(table.columns))
    invocation.conclude(whole | {"windows": windows}, {})
