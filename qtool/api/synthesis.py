"""`qtool.synth`."""

import os
from collections.abc import Mapping, Sequence

from qtool.api.calling import (
    Number,
    Numbers,
    Path,
    settings_of,
    with_hints,
)
from qtool.commands.synth import prepare
from qtool.engine.runner import Runner
from qtool.engine.traces import collect
from qtool.errors import UsageError
from qtool.io.traces.section import Section, from_block
from qtool.options.presets import preset_values
from qtool.options.synth import Model


@with_hints
def synth(
    preset: Path = "strata",
    *,
    version: str = "noisy",
    model: str | None = None,
    traces: int | None = None,
    lines: int | None = None,
    gathers: int | None = None,
    samples: int | None = None,
    dt: Number | None = None,
    q: Numbers | None = None,
    boundaries: Numbers | None = None,
    q_end: Numbers | None = None,
    pocket_q: Numbers | None = None,
    pocket_width: int | None = None,
    water_bottom: Numbers | None = None,
    wavelet: str | None = None,
    frequency: Number | None = None,
    corners: Numbers | None = None,
    f_ref: Number | None = None,
    dispersion: bool | None = None,
    events: Numbers | None = None,
    amplitudes: Numbers | None = None,
    beds: Number | None = None,
    coherence: int | None = None,
    flat: Number | None = None,
    blueness: Numbers | None = None,
    stretch: Number | None = None,
    stretch_mute: Number | None = None,
    multiples: Number | None = None,
    moveout_error: Number | None = None,
    dip: Number | None = None,
    spacing: Number | None = None,
    first: Number | None = None,
    depths: Numbers | None = None,
    velocities: Numbers | None = None,
    gradients: Numbers | None = None,
    nmo_applied: bool | None = None,
    agc: Number | None = None,
    snr_db: Number | None = None,
    snr_rms: Number | None = None,
    noise_band: Numbers | None = None,
    snr_time: Number | None = None,
    noise_smear: int | None = None,
    hum: Number | None = None,
    mains: Number | None = None,
    high_cut: Numbers | None = None,
    high_cut_times: Numbers | None = None,
    final_agc: Number | None = None,
    seed: int | None = None,
    well: Path | None = None,
    checkshots: Path | None = None,
    deviation: Path | None = None,
    log_start: Number | None = None,
    curves: str | Mapping[str, str] | Sequence[str] | None = None,
) -> Section:
    """A synthetic record, under the constant-Q law of Kolsky (1956) and Futterman (1962).

    Args:
        preset: A preset's name, or a YAML file. Its values take the place of the defaults below.
        version: One of noisy, clean (no noise) or lossless (no attenuation either).
        model: What to model. Default: strata. One of strata, events, structure, chirps, cmp, vsp.
        traces: Traces in a line, or in a gather. Default: 200.
        lines: Lines; more than one makes a cube. Default: 1. For strata, events, structure.
        gathers: CMP gathers. Default: 1. For cmp.
        samples: Samples in a trace. Default: 751.
        dt (seconds): Sample interval. Default: 0.004.
        q: Q of each layer, or one for all; inf for no loss. Default: 80. For strata, events,
            structure, cmp, vsp.
        boundaries (seconds): Times between the layers. For strata, events, structure.
        q_end: Q on the last trace; Q changes linearly toward it. Not for chirps, vsp.
        pocket_q: Q of each layer in a round pocket in the middle. Not for chirps, vsp.
        pocket_width: The pocket's width in traces. Default: 44 % of the line.
        water_bottom (seconds): Time of the water bottom, or its times at even steps from the first
            trace to the last. For strata.
        wavelet: The source; minimum-phase has a Ricker's spectrum, and broad is minimum-phase with
            far more highs. Default: ricker. For strata, events, structure, cmp, vsp. One of ricker,
            ormsby, minimum-phase, minimum-phase-ormsby, broad.
        frequency (hertz): Peak frequency of a Ricker. Default: 30. For strata, events, structure,
            cmp, vsp.
        corners (hertz): The four corner frequencies of an Ormsby. Default: 5,10,70,90. For strata,
            events, structure, cmp, vsp.
        f_ref (hertz): The frequency that arrives on time. Default: Nyquist. For strata, events,
            structure, cmp, vsp.
        dispersion: Delay the low frequencies, as the earth does. Default: true. For strata,
            events.
        events (seconds): Times of the events; for cmp, the zero-offset times of the layers' bases.
            Default: 0.5,1,1.5. For events, cmp.
        amplitudes: Size of each event, or one for all. Default: 1. For events, cmp.
        beds: Add thin beds at every sample, of this rms size. Default: 0. For cmp.
        coherence: Traces over which the strata change completely; 1 makes each trace independent.
            Default: 10. For strata, cmp.
        flat: The part of the strata's power that is the same on every trace. Default: 0. For
            strata.
        blueness: The strata's amplitude spectrum follows f to this power; or powers at even steps
            down the record. Well logs give about 0.3 to 0.7. Default: 0. For strata.
        stretch (seconds): Stack with NMO stretch: the time at which the mute lets the farthest
            offset in. For strata.
        stretch_mute (percent): The longest that `stretch` lets the wavelet become. Default: 130.
            For strata.
        multiples: Leave the water-layer multiples in, for a sea floor of this reflection
            coefficient. Default: 0. For strata.
        moveout_error (percent): Stack offsets of up to 3 km with a velocity that is wrong by this
            much. Default: 0. For strata.
        dip (seconds): Time shift from one trace to the next. Default: 0. For strata, events.
        spacing (metres): Distance between traces, offsets or receivers. Default: 25.
        first (metres): The first offset or receiver depth. Default: 0. For cmp, vsp.
        depths (metres): Depths between the layers. For vsp.
        velocities: Velocity of each layer in m/s, or one for all. Default: 2000. For cmp, vsp.
        gradients: How much the velocity rises from the top to the base of each layer, in m/s.
            Default: 0. For cmp.
        nmo_applied: Correct the gathers for NMO. Default: true. For cmp.
        agc (seconds): Window of an AGC applied before the noise.
        snr_db (decibels): S/N in dB. Default: no noise.
        snr_rms: S/N as a ratio of rms values.
        noise_band (hertz, low and high): Band of the noise. Default: white.
        snr_time (seconds): The time at which the S/N and the hum are set. Default: the whole
            record.
        noise_smear: Mix the noise over this many traces to each side, as migration does. Default:
            0.
        hum: Rms of mains hum, in phase on all traces, over the signal's. Default: 0.
        mains (hertz): Frequency of the hum. Default: 50.
        high_cut (hertz): A last high-cut filter: its frequency, or several down the record.
        high_cut_times (seconds): The times of those frequencies. Default: even steps.
        final_agc (seconds): Window of an AGC applied last of all.
        seed: Seed of the strata and the noise. Default: 0.
        well: A LAS file with a sonic log, and a density if it has one.
        checkshots: The well's depths against one-way or two-way time. Default: its time curve.
        deviation: A deviated well's measured depths with inclination and azimuth. Default: the LAS
            file's vertical depths, or a vertical hole.
        log_start (seconds): Without checkshots: the two-way time of the sonic's first sample.
        curves: The curves to read, such as {"sonic": "BATC"}; NAME:UNIT gives a unit too. Default:
            those with the usual names.

    >>> synth("strata", traces=32, q=60).data.shape
    (32, 751)
    """
    given = dict(locals())
    if version not in ("noisy", "clean", "lossless"):
        raise UsageError("version must be noisy, clean or lossless.")
    base = {k: v for k, v in preset_values(os.fspath(preset)).items() if k in Model.declared()}
    with Runner() as runner:
        synthesis = prepare(settings_of(Model, given, base), (version,), runner)
        return from_block(collect(synthesis.job(), runner)[0])
