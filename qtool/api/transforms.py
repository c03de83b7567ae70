"""The time-frequency transforms, as functions."""

from typing import Any, cast

import numpy as np

from qtool.api.calling import Number, Numbers, Traces, settings_of, with_hints, working_on
from qtool.api.labelled import is_labelled, takes_labelled
from qtool.io.traces.section import Section
from qtool.numerics.arrays import Array
from qtool.options.stransform import TransformSettings
from qtool.steps.transforming import checked_transform, transform_array
from qtool.transforms.choose import check_whole, invert


@with_hints
@takes_labelled
def stransform(
    data: Traces,
    dt: float | None = None,
    *,
    jobs: int | None = None,
    kind: str | None = None,
    freqs: Numbers | None = None,
    band: Numbers | None = None,
    df: Number | None = None,
    width: Number | None = None,
    window: Number | None = None,
    voices: int | None = None,
    ends: str | None = None,
) -> tuple[Array, Array]:
    """Frequencies in hertz, and complex (traces, freqs, samples) coefficients of the S-transform
    (Stockwell, Mansinha and Lowe, 1996) or its kin. s and gabor default to `rfftfreq(samples, dt)`.

    Args:
        data: A Section, an xarray.DataArray, or an array of (traces, samples) or (inlines,
            crosslines, samples).
        dt (seconds): The sample interval of an array.
        jobs: Threads. Default: the cores that qtool may use.
        kind: S-transform, Gabor, wavelet or synchrosqueezed wavelet. Default: s. One of s, gabor,
            cwt, sst.
        freqs (hertz): Only these frequencies. Default: all.
        band (hertz, low and high): Only the frequencies in this band.
        df (hertz): Step between frequencies. Default: the transform's own.
        width: The window's standard deviation, in periods. More sharpens frequency and blurs time.
            Default: 1. For s, cwt, sst.
        window (seconds): Length of the Gaussian, six standard deviations. Default: 0.2. For gabor.
        voices: Frequencies in an octave. Default: 32. For cwt, sst.
        ends: What lies past a trace's ends: its other end, as the inverse needs, or zeros. Default:
            wrap. For s, gabor. One of wrap, zero.

    >>> freqs, spectrum = stransform(np.cos(2 * np.pi * 25 * np.arange(500) * 0.004), 0.004)
    >>> float(freqs[abs(spectrum[:, 250]).argmax()])
    25.0
    """
    return _transformed(data, dt, jobs, settings_of(TransformSettings, locals()))


@with_hints
@takes_labelled
def synchrosqueeze(
    data: Traces,
    dt: float | None = None,
    voices: int = 32,
    *,
    jobs: int | None = None,
    freqs: Numbers | None = None,
    band: Numbers | None = None,
    df: Number | None = None,
    width: Number | None = None,
    window: Number | None = None,
    ends: str | None = None,
) -> tuple[Array, Array]:
    """`stransform` of kind sst (Daubechies, Lu and Wu, 2011), with `voices` frequencies an octave.

    Its other parameters, and their units, are those of `stransform`.

    >>> freqs, spectrum = synchrosqueeze(np.cos(2 * np.pi * 25 * np.arange(500) * 0.004), 0.004)
    >>> round(float(freqs[abs(spectrum[:, 250]).argmax()]))
    25
    """
    return _transformed(data, dt, jobs, settings_of(TransformSettings, locals() | {"kind": "sst"}))


def _transformed(
    data: Traces, dt: float | None, jobs: int | None, settings: TransformSettings
) -> tuple[Array, Array]:

    with working_on(data, dt, jobs) as (dataset, runner):
        transform = checked_transform(dataset, settings)
        traces = dataset.source
        spectrum = transform_array(transform, traces.read(0, traces.count).data, runner)
    shape = np.shape(np.atleast_2d(data.data) if isinstance(data, Section) else data)
    return transform.freqs.copy(), spectrum.reshape(*shape[:-1], *spectrum.shape[1:])


@with_hints
def inverse_transform(
    spectrum: Array,
    *,
    kind: str | None = None,
    freqs: Numbers | None = None,
    band: Numbers | None = None,
    df: Number | None = None,
    width: Number | None = None,
    window: Number | None = None,
    voices: int | None = None,
    ends: str | None = None,
) -> Array:
    """The traces of a whole (..., freqs, samples) transform.

    Give the `kind`, `voices` and `width` that made it; see `stransform` for these and the
    references.

    >>> trace = np.cos(np.arange(64.0))
    >>> bool(np.allclose(inverse_transform(stransform(trace, 0.004)[1]), trace, atol=1e-4))
    True
    """
    settings = settings_of(TransformSettings, locals())

    check_whole(np.shape(spectrum), settings)
    traces = invert(np.asarray(spectrum), settings.kind, settings.voices, settings.width)
    if is_labelled(spectrum):
        return cast(Any, spectrum).isel(frequency=0, drop=True).copy(data=traces)
    return traces
