"""`qtool.tie`."""

from collections.abc import Mapping, Sequence

from qtool.api.calling import Number, Numbers, Path, Traces, settings_of, with_hints, working_on
from qtool.api.labelled import takes_labelled
from qtool.commands import tie as command
from qtool.io.outputs import Outputs
from qtool.model.tie_table import TieTable
from qtool.options.tie import TieSettings


@with_hints
@takes_labelled
def tie(
    data: Traces,
    dt: float | None = None,
    well: Path | None = None,
    *,
    jobs: int | None = None,
    checkshots: Path | None = None,
    deviation: Path | None = None,
    log_start: Number | None = None,
    stretch: bool = False,
    curves: str | Mapping[str, str] | Sequence[str] | None = None,
    at: str | Mapping[str, float] | Sequence[str] | None = None,
    times: Numbers | None = None,
    max_shift: Number | None = None,
    save_wavelet: Path | None = None,
    save_time_depth: Path | None = None,
) -> TieTable:
    """Tie a well to the traces at it, after Hampson (2007) and Walden and White (1998).

    The table's first row is that of the whole span, and the rest are windows within it.

    Args:
        data: A Section, an xarray.DataArray, or an array of (traces, samples) or (inlines,
            crosslines, samples).
        dt (seconds): The sample interval of an array.
        jobs: Threads. Default: the cores that qtool may use.
        well: A LAS file with a sonic log, and a density if it has one.
        checkshots: The well's depths against one-way or two-way time. Default: its time curve.
        deviation: A deviated well's measured depths with inclination and azimuth. Default: the LAS
            file's vertical depths, or a vertical hole.
        stretch: Bend the well's times smoothly to follow the traces, changing its velocities by
            10 % at most.
        log_start (seconds): Without checkshots: the two-way time of the sonic's first sample.
        curves: The curves to read, such as {"sonic": "BATC"}; NAME:UNIT gives a unit too. Default:
            those with the usual names.
        at: Where the well is, such as {"cdp": 336}: by cdp, trace, inline and crossline, or x and
            y. Default: the LAS file's coordinates, or the only trace.
        times (seconds): The top and base of the tie, with the edges of any windows between them.
            Default: all of the log, in windows of about 0.5 s.
        max_shift (seconds): The largest shift that is tried, either way. Default: 0.1.
        save_wavelet: Write the wavelet here, as time,amplitude rows.
        save_time_depth: Write the well's times here as they tie, as checkshots.
    """
    settings = settings_of(TieSettings, locals())
    with working_on(data, dt, jobs) as (dataset, _), Outputs() as outputs:
        return command.tie(dataset, settings, outputs).ties.table()
