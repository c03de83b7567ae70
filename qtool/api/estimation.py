"""`qtool.estimate`."""

from collections.abc import Mapping, Sequence

from qtool.api.calling import (
    Number,
    Numbers,
    Path,
    Traces,
    openers,
    settings_of,
    with_hints,
    working_on,
)
from qtool.api.labelled import takes_labelled
from qtool.commands import estimate as command
from qtool.model.qtable import QTable, join_tables
from qtool.numerics.arrays import Array
from qtool.options.estimate import EstimateSettings
from qtool.steps.inputs.depths import time_depth_of


@with_hints
@takes_labelled
def estimate(
    data: Traces,
    dt: float | None = None,
    *,
    jobs: int | None = None,
    start: Number | None = None,
    water_bottom: float | Path | Array | None = None,
    water_velocity: Number | None = None,
    columns: str | Sequence[str] | None = None,
    method: str | None = None,
    times: Numbers | None = None,
    every: Number | None = None,
    horizons: Path | Sequence[Path | Array] | Array | None = None,
    band: Numbers | None = None,
    window: Number | None = None,
    radius: int | str | None = None,
    all_traces: bool | None = None,
    self_check: bool | None = None,
    measure_on: Path | Traces | Sequence[Path | Traces] | None = None,
    time_depth: float | Path | None = None,
    compare: bool | None = None,
    as_published: bool | None = None,
    spectra: str | None = None,
    norm: str | None = None,
    frequency_radius: Number | None = None,
    frequency_points: int | None = None,
    intercept: bool | None = None,
    normalise: bool | None = None,
    epsilon: Number | None = None,
    f_ref: Number | None = None,
    phase: str | None = None,
    variant: str | None = None,
    late_band: Numbers | None = None,
    source_frequency: Number | None = None,
    threshold: Number | None = None,
    time_power: Number | None = None,
    vsp: bool | None = None,
    gap: int | None = None,
    first_breaks: Path | Array | None = None,
    median: int | None = None,
    layers: bool | None = None,
    two_way: bool | None = None,
    gauge_length: Number | None = None,
    velocity: float | Path | None = None,
    nmo_applied: bool | None = None,
    stretch_mute: Number | None = None,
    stretch_compensation: bool | None = None,
    wavelet: Path | None = None,
    reflectivity: Path | None = None,
    well_gather: int | None = None,
    gather_key: str | None = None,
    well: Path | None = None,
    checkshots: Path | None = None,
    deviation: Path | None = None,
    log_start: Number | None = None,
    stretch: bool = False,
    curves: str | Mapping[str, str] | Sequence[str] | None = None,
    at: str | Mapping[str, float] | Sequence[str] | None = None,
    intrinsic: bool | None = None,
) -> QTable:
    """Measure Q, with error bars. The default is a joint fit of all windows' spectra; the other
    methods are those of Båth (1974), Quan and Harris (1997), Zhang and Ulrych (2002), Wang (2004),
    Cheng and Margrave (2012), Yang et al. (2018) and Chen (2019).

    `horizons`, `water_bottom` and `first_breaks` may be arrays, with a time for each trace.

    Args:
        data: A Section, an xarray.DataArray, or an array of (traces, samples) or (inlines,
            crosslines, samples).
        dt (seconds): The sample interval of an array.
        jobs: Threads. Default: the cores that qtool may use.
        start (seconds): Time at which attenuation begins. Default: 0.
        water_bottom (seconds): Begin at the water bottom: a time, a horizon file, auto (picked from
            the data), header (the water depth at byte 61) or header:BYTE (a word in ms).
        water_velocity: Turns the water depth into time: m/s, or from 3000 up, ft/s. Default: 1500.
        columns: The columns of a horizon file that names none, such as inline,crossline,time,-
            where - is one to skip. Default: the reading that fits the survey.
        method: The estimator. Default: joint, or ratio with `vsp`. One of joint, ratio,
            multichannel, complex-ratio, centroid, peak-shift, match-filter, gabor-attenuation,
            gabor-compensation, prestack.
        times (seconds): Interval edges: 0.5,1.2,2 means two intervals. Default: chosen from the
            data.
        every (seconds): Intervals of this length.
        horizons: Horizon files whose picks are the interval edges.
        band (hertz, low and high): Frequencies to use. Default: those that hold signal at each
            time.
        window (seconds): Length of the analysis windows. Default: 0.4 s, or less for
            high frequencies.
        radius: Half-width, in traces or gathers, of the triangle that pools neighbours. Default:
            all for joint, the Gabor methods and `compare`, 15 for multichannel, and otherwise 0.
            For joint, auto gives Q by place where it departs from the rest, as the main job does.
        all_traces: Pool every trace of a large input. Default: a spread, as large as the error bars
            need. For joint and the Gabor methods.
        self_check: Add a known loss, measure again, and widen the error bars if it is not found.
            For joint. Default: true.
        measure_on: Pool these files or sections, each under its own sea floor, in place of `data`.
            For joint and the Gabor methods.
        time_depth: Checkshots or an rms velocity, which give each row its depths.
        compare: Run every method that applies, into one table.
        as_published: Follow the paper's recipe, with its bias. For ratio, multichannel,
            complex-ratio, centroid, peak-shift, match-filter, gabor-attenuation,
            gabor-compensation, prestack.
        spectra: Spectra from a flat-topped window, from multitapers or from the S-transform.
            Default: taper. For ratio, centroid, match-filter. One of taper, multitaper, s.
        norm: Fit the line by least squares, or robustly. Default: l2. For ratio, multichannel. One
            of l1, l2.
        frequency_radius (hertz): Smoothing along frequency of the published division, in place of
            `frequency_points`. Default: 5. For multichannel.
        frequency_points: The same in points of a whole trace's spectrum, as the paper gives it.
            Default: 5. For multichannel.
        intercept: Let the two reflectors differ in strength. If they do, `no_intercept` errs.
            Default: true. For ratio, multichannel.
        normalise: Scale amplitude and phase by `epsilon` and by their own misfits. Default: true.
            For complex-ratio.
        epsilon: The weight of amplitude against phase: 1 is amplitude alone, 0 is phase alone.
            Default: 0.5. For complex-ratio.
        f_ref (hertz): The frequency that arrives at the edges' times; or find it by agreement with
            the amplitude, by the least phase misfit, or from minimum-phase wavelets. Default:
            Nyquist; phase in a VSP; minimum-phase where the two waveforms are unlike. For
            complex-ratio, match-filter.
        phase: Match minimum-phase wavelets, or the recorded waveforms of isolated events. Default:
            measured where the amplitudes confirm it, and otherwise minimum. For complex-ratio,
            match-filter. One of minimum, measured.
        variant: A published formula: all from amplitude (that of `as_published`), centroids from
            power and variance from amplitude, or all from power. For peak-shift: by the centroid
            (that of `as_published`), or by the peak of the fitted spectrum. For centroid,
            peak-shift. One of amplitude, mixed, power, centroid, peak.
        late_band (hertz, low and high): With `as_published`, a band of its own for the later
            window. For centroid, match-filter.
        source_frequency (hertz): Peak frequency of the Ricker source. Default: from the first two
            events. For peak-shift.
        threshold (decibels): The level below the peak at which the fit ends. Default: -50. For
            gabor-attenuation, gabor-compensation.
        time_power: Correct spreading by this power of time; it matters with `as_published`.
            Default: 0. For gabor-attenuation, gabor-compensation.
        vsp: The input is a zero-offset VSP. For ratio, multichannel, complex-ratio, centroid,
            peak-shift, match-filter.
        gap: With `vsp`, compare traces this many apart. Default: a tenth of the levels. For ratio,
            multichannel, complex-ratio, centroid, peak-shift, match-filter.
        first_breaks: With `vsp`: auto, a file of picks, or header:BYTE (a word in ms). Default:
            auto. For ratio, multichannel, complex-ratio, centroid, peak-shift, match-filter.
        median: With `vsp`, traces in the median that keeps the downgoing wave; 1 for none. Default:
            9. For ratio, multichannel, complex-ratio, centroid, peak-shift, match-filter.
        layers: With `vsp`, give the few layers that fit all levels, in place of the pairs.
        two_way: With `vsp`, give two-way times, as `compensate` needs them.
        gauge_length: With `vsp`, the gauge length of a fibre survey, in the unit of the depths.
        velocity: Rms velocity, in the offsets' units a second: a number, a table, cards or a
            volume. For prestack.
        nmo_applied: The gathers are NMO-corrected. Default: true. For prestack.
        stretch_mute (percent): Leave out offsets where NMO makes the wavelet longer than this
            percentage. Default: 130. For prestack.
        stretch_compensation: Undo the NMO stretch of the spectra. Default: true. For prestack.
        wavelet: The source wavelet, as time,amplitude rows or a trace. Default: from the data. For
            prestack.
        reflectivity: With `as_published`, a well's time,reflectivity rows, to find the wavelet by
            least squares. For prestack.
        well_gather: The gather at that well. Default: the middle one. For prestack.
        gather_key: The header key that changes from one gather to the next; `key` moves it.
            Default: cdp. For prestack. One of cdp, record, crossline.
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
        intrinsic: Take the scattering by the log's thin beds out of Q too.

    >>> import qtool
    >>> table = qtool.estimate(qtool.synth("strata", q=60), times=[0.3, 2.5])
    >>> bool(abs(table.q[0] - 60) < 3), table.flag[0]
    (True, 'ok')
    """
    settings = settings_of(EstimateSettings, locals())
    with working_on(data, dt, jobs, settings.columns) as (dataset, runner):
        depths = time_depth_of(dataset, settings.time_depth)
        survey = openers(settings.measure_on, dataset.layout.dt, runner)
        table = join_tables(command.estimate(dataset, settings, runner, survey).tables)
        return depths.filled(table) if depths else table
