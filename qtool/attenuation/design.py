"""Step 3: design the operator, which is the gain and the phase at any t*."""

import importlib
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qtool.attenuation.operator import Operator, tstar_below_start
from qtool.filters.compensation.excess import UsualSpectra
from qtool.filters.compensation.measured import MeasuredResponse
from qtool.filters.compensation.squeezed_gain import DampedGain
from qtool.filters.compensation.stabilized import Gain, Response, StabilizedGain
from qtool.filters.compensation.wiener import MOST_DB, WienerGain
from qtool.filters.guiding.average import Guide
from qtool.model.attenuation import loss
from qtool.model.start import AT_THE_SEA_FLOOR, StartRule
from qtool.numerics.arrays import Array
from qtool.options.compensate import FilterSettings
from qtool.options.declare import build, parse_keywords
from qtool.reporting import Report
from qtool.spectra.noise import dominant_period, log_noise_ratio, seen_fraction
from qtool.spectra.signal import SignalSpectrum

if TYPE_CHECKING:
    from qtool.attenuation.fit import AttenuationFit

_REACH_ON_A_LINE = 6  # traces to each side
_REACH_IN_A_CUBE = 3
_LEAST_STEP = 1e-9  # seconds of t* from one window to the next, so that a table of them rises


def design_operator(
    fit: "AttenuationFit",
    *,
    method: str | None = None,
    neighbours: int | str | None = None,
    mode: str | None = None,
    gain_limit: float | str | None = None,
    f_ref: float | None = None,
    f_max: float | None = None,
    pivot: float | None = None,
) -> Operator:
    """The operator that undoes a fit's loss, as far as its signal allows.

    The keywords are those of `compensate`. Where the fit shows no loss, it warns, and the operator
    changes nothing.
    """
    given = {name: value for name, value in locals().items() if name != "fit"}
    settings = build(FilterSettings, parse_keywords(FilterSettings, given))
    dt = fit.spectra.windows.dt
    start = fit.spectra.start
    tstar = fit.applied_tstar
    if tstar is None:
        if reason := fit.why_no_loss:
            Report().warn(f"{reason}; so the operator changes nothing.")
            return fixed_operator(settings, dt)
        tstar = tstar_below_start(fit.table, start, fit.spectrum.times[None] - start)[0]

    if settings.entry.follows_data:
        operator = _from_signal(settings, fit, tstar)
    elif settings.gain_limit == "auto":
        operator = fixed_operator(settings, dt, _gain_from_noise(fit.spectrum, tstar))
    else:
        operator = fixed_operator(settings, dt)
    rule = StartRule(AT_THE_SEA_FLOOR, start) if start else StartRule()
    return replace(operator, table=fit.table, start=start, start_rule=rule)


def fixed_operator(
    settings: FilterSettings, dt: float, gain: Gain | None = None, forward: bool = False
) -> Operator:
    """The operator that restores the lossless record up to a fixed limit, or by a given `gain`.
    With `forward` it applies the loss."""
    limit: float | str | None = settings.limit
    if forward or settings.mode == "phase":
        gain = loss
        limit = None
    elif gain is None:
        limit = limit if isinstance(limit, float) else settings.entry.limit_db
        gain = DampedGain(limit) if settings.entry.squeezed else StabilizedGain(limit)
    f_ref = settings.f_ref or 0.5 / dt
    response = Response(gain, f_ref, settings.mode, settings.f_max, settings.pivot, forward)
    return Operator(settings.method, response, limit, dt)


def _from_signal(settings: FilterSettings, fit: "AttenuationFit", tstar: Array) -> Operator:
    """The operator of a method whose gain follows the measured signal and noise."""
    guide = _guide(settings, fit)
    traces = guide.independent_traces(2 if fit.spectra.is_cube else 1) if guide else 1.0
    method = importlib.import_module(f"qtool.filters.compensation.{settings.entry.module}")
    limit_db = settings.limit if isinstance(settings.limit, float) else MOST_DB
    gain = method.measured_gain(fit.spectrum, tstar, limit_db, traces)
    response = MeasuredResponse(
        gain=gain,
        f_ref=settings.f_ref or 0.0,
        mode=settings.mode,
        f_max=settings.f_max,
        pivot=settings.pivot,
        phase_from=float(gain.tstar[0]) if settings.entry.phase_from_top else 0.0,
    )
    spectra = UsualSpectra.of(fit.spectrum, fit.spectra.start, tstar)
    dt = fit.spectra.windows.dt
    return Operator(settings.method, response, settings.limit, dt, spectra=spectra, guide=guide)


def _guide(settings: FilterSettings, fit: "AttenuationFit") -> Guide | None:
    """Unless they are asked for, neighbours are used only where they share reflections."""
    if not settings.entry.guided or settings.mode == "phase":
        return None
    if isinstance(settings.neighbours, int):
        reach = settings.neighbours
    elif not fit.spectrum.coherent:
        reach = 0
    else:
        reach = _REACH_IN_A_CUBE if fit.spectra.is_cube else _REACH_ON_A_LINE
    return Guide(reach, dominant_period(fit.spectrum)) if reach else None


def _gain_from_noise(spectrum: SignalSpectrum, tstar: Array) -> WienerGain:
    tstar = tstar + _LEAST_STEP * np.arange(len(tstar))
    noise_ratio = log_noise_ratio(spectrum, tstar)
    return WienerGain(tstar, spectrum.windows.freqs, noise_ratio, seen_fraction(spectrum))
