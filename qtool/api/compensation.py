"""`qtool.compensate`."""

from collections.abc import Mapping, Sequence

from qtool.api.calling import (
    Number,
    Numbers,
    Path,
    Same,
    Traces,
    like,
    openers,
    settings_of,
    with_hints,
    working_on,
)
from qtool.api.labelled import takes_labelled
from qtool.attenuation.operator import Operator
from qtool.commands import compensate as command
from qtool.engine.traces import collect
from qtool.io.outputs import Outputs
from qtool.model.qtable import QTable
from qtool.numerics.arrays import Array
from qtool.options.compensate import CompensateSettings


@with_hints
@takes_labelled
def compensate(
    data: Same,
    dt: float | None = None,
    q: float | Path | QTable | Array | None = None,
    *,
    jobs: int | None = None,
    start: Number | None = None,
    water_bottom: float | Path | Array | None = None,
    water_velocity: Number | None = None,
    columns: str | Sequence[str] | None = None,
    method: str | None = None,
    neighbours: int | str | None = None,
    measure_on: Path | Traces | Sequence[Path | Traces] | None = None,
    save_operator: Path | None = None,
    operator: Path | Operator | None = None,
    angle: Number | None = None,
    q_kind: str | None = None,
    time_depth: float | Path | None = None,
    save_q: Path | None = None,
    times: Numbers | None = None,
    horizons: Path | Sequence[Path | Array] | Array | None = None,
    band: Numbers | None = None,
    all_traces: bool | None = None,
    self_check: bool | None = None,
    radius: int | str | None = None,
    mode: str | None = None,
    gain_limit: Number | None = None,
    f_ref: Number | None = None,
    f_max: Number | None = None,
    pivot: Number | None = None,
    forward: bool | None = None,
    as_published: bool | None = None,
    velocity: float | Path | None = None,
    nmo_applied: bool | None = None,
    keep_mutes: bool | None = None,
    well: Path | None = None,
    checkshots: Path | None = None,
    deviation: Path | None = None,
    log_start: Number | None = None,
    stretch: bool = False,
    curves: str | Mapping[str, str] | Sequence[str] | None = None,
    at: str | Mapping[str, float] | Sequence[str] | None = None,
) -> Same:
    """Undo attenuation, after van der Baan (2012), Wang (2006) or Yang et al. (2018). It gives a
    section for a section, and an array of the same shape for an array.

    Args:
        data: A Section, an xarray.DataArray, or an array of (traces, samples) or (inlines,
            crosslines, samples).
        dt (seconds): The sample interval of an array.
        jobs: Threads. Default: the cores that qtool may use.
        q: A number, a Q table, a file, or an array of interval Q. Default: measure it. Any `q`,
            even "auto", changes the default method to stabilized, which restores lost amplitude.
        start (seconds): Time at which attenuation begins. Default: 0.
        water_bottom (seconds): Begin at the water bottom: a time, a horizon file, auto (picked from
            the data), header (the water depth at byte 61) or header:BYTE (a word in ms).
        water_velocity: Turns the water depth into time: m/s, or from 3000 up, ft/s. Default: 1500.
        columns: The columns of a horizon file that names none, such as inline,crossline,time,-
            where - is one to skip. Default: the reading that fits the survey.
        method: broadband raises what Q took as far as the signal reaches, and lowers nothing.
            balanced aims at the best shallow wavelet, at a steady level. stabilized restores the
            lossless record, and sst does that on the synchrosqueezed transform. Default:
            broadband, or with `q` stabilized.
        neighbours: Traces to each side, along the dip, that give what one trace is too noisy to.
            0 makes a linear filter. Default: auto. For broadband.
        measure_on: Take Q and the gain from these traces or files, pooled, to give several inputs
            one operator.
        save_operator: Write the whole design here, as JSON.
        operator: Apply an Operator, or its file. Only the sea floor and the dips are found anew.
        angle (degrees): The mean angle of an angle stack; or "header", for gathers whose offset
            word holds it. Its longer path is made good first.
        q_kind: What an array or volume of Q, or a table's plain q column, holds. One of interval,
            average. Default: interval.
        time_depth: Checkshots or an rms velocity: to read a Q table by depth, or to give `save_q`
            its depths.
        save_q: Write the measured Q table here.
        times (seconds): Interval edges: 0.5,1.2,2 means two intervals. Default: chosen from the
            data.
        horizons: Horizon files whose picks are the interval edges.
        band (hertz, low and high): Frequencies to use. Default: those that hold signal at each
            time.
        all_traces: Pool every trace of a large input. Default: a spread, as large as the error bars
            need.
        self_check: Add a known loss, measure again, and widen the error bars if it is not found.
            Default: true.
        radius: Measure Q every this many traces; once for all; or with auto, by place where it
            departs from the rest. Default: auto, but all with `q` auto.
        mode: Restore amplitude, undo dispersion, or both; with auto, the well decides. Default:
            amplitude for broadband, and else both; auto with `well`. One of both, amplitude, phase,
            auto.
        gain_limit (decibels): The largest gain; ringing or hiss at depth means that it is too high.
            auto sets it by time and frequency from the measured noise. Default: 24 for broadband
            and sst, and else 20.
        f_ref (hertz): The frequency whose arrival times stay as they are. Default: Nyquist; for
            broadband and balanced, the dominant one at each time.
        f_max (hertz): Boost nothing above this frequency.
        pivot (hertz): Hold the gain at 1 at this frequency, for data that are already balanced.
        forward: Apply the attenuation instead of undoing it. For stabilized.
        as_published: Follow the paper: for sst, undo no dispersion. For stabilized, sst.
        velocity: For gathers: the rms velocity, as a number or a file, so that each offset gets the
            gain of its own path.
        nmo_applied: With `velocity`: the gathers are NMO-corrected. Default: true.
        keep_mutes: Keep the muted ends of each trace at zero. Default: true.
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

    >>> import qtool
    >>> lossy, ideal = (qtool.synth(traces=16, version=v).data for v in ("clean", "lossless"))
    >>> restored = qtool.compensate(lossy, 0.004, q=80, gain_limit=40)
    >>> bool(abs(restored - ideal)[:, :400].max() < 0.01)
    True
    """
    settings = settings_of(CompensateSettings, locals())
    with working_on(data, dt, jobs, settings.columns) as (dataset, runner), Outputs() as outputs:
        references = openers(settings.measure_on, dataset.layout.dt, runner)
        result = command.compensate(dataset, settings, runner, outputs, references)
        return like(data, collect(result.job, runner)[0])
