"""Windowed power spectra and neighbour cross-spectra, summed over traces."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtool.numerics import fftw
from qtool.numerics.arrays import Array, divide, times_matrix
from qtool.numerics.mutes import live_span
from qtool.spectra.dips import dip_rotation
from qtool.spectra.frames import balanced, remove_trend

GROUP = 16  # neighbouring traces that are taken to share a dip
# Times the power of the usual trace in its group, with every bin counting alike. Traces of one
# earth stay within about 1.5.
_ODD_TRACE = 3.0


@dataclass(frozen=True)
class Windows:
    """Hann or Gaussian windows of `length` samples. `centres` are record times.

    Their spectra end at `f_max`, since fine sampling adds only empty bins. Where the windows hang
    from horizons, `shifts` are the (traces, windows) times by which they lie below their centres.
    """

    centres: Array
    length: int
    dt: float
    gaussian: bool = False
    f_max: float = np.inf
    shifts: Array | None = None

    @classmethod
    def filling(cls, top: float, base: float, duration: float, dt: float) -> Self:
        """Windows that lie wholly between two times, a third of their length apart."""
        length = 2 * max(4, round(duration / dt / 2))
        room = max(round((base - top) / dt) + 1 - length, 0)
        starts = np.linspace(0, room, int(np.ceil(3 * room / length - 0.3)) + 1).round()
        return cls(top + (starts + (length - 1) / 2) * dt, length, dt)

    @property
    def duration(self) -> float:
        """The length of a window, in seconds."""
        return self.length * self.dt

    @property
    def span(self) -> tuple[float, float]:
        """The times of the first window's first sample and the last one's last."""
        half = (self.length - 1) * self.dt / 2
        return round(float(self.centres[0] - half), 13), round(float(self.centres[-1] + half), 13)

    @cached_property
    def freqs(self) -> Array:
        """The frequencies of a window's spectrum."""
        freqs = np.fft.rfftfreq(self.length, self.dt)
        return freqs[freqs <= self.f_max]

    def spectra(self, frames: Array) -> Array:
        """The spectra of tapered frames, at `freqs`."""
        return np.ascontiguousarray(fftw.rfft(frames)[..., : len(self.freqs)])

    @cached_property
    def lags(self) -> Array:
        """Each sample's time from the window's centre."""
        return (np.arange(self.length) - (self.length - 1) / 2) * self.dt

    @cached_property
    def taper(self) -> Array:
        """The weight of each sample in a window. A Gaussian is cut at three standard deviations."""
        if self.gaussian:
            return np.exp(-0.5 * (6 * self.lags / self.duration) ** 2).astype(np.float32)
        return (np.cos(np.pi * self.lags / self.duration) ** 2).astype(np.float32)


@dataclass(frozen=True)
class Sums:
    """Sums over traces. After any leading axes, each is (windows, freqs) or (windows,).

    `cross` is the real cross-spectrum of neighbours with their dip removed, and `steadiness`
    shows how much of it the errors of those dips cost. `moment` over `energy` is how far
    below its centre a window's energy really lies.
    """

    power: Array
    cross: Array
    steadiness: Array
    traces: Array
    pairs: Array
    energy: Array
    moment: Array

    def arrays(self) -> list[Array]:
        """All the sums, in the order of the fields."""
        return [getattr(self, field.name) for field in fields(self)]

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(self.arrays(), other.arrays(), strict=True)))

    def __getitem__(self, index: int | Array) -> Self:
        return type(self)(*(array[index] for array in self.arrays()))

    @classmethod
    def stack(cls, parts: list[Self]) -> Self:
        """Stack several sums along a new leading axis."""
        return cls(*map(np.stack, zip(*(part.arrays() for part in parts), strict=True)))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Join several sums along their leading axis."""
        return cls(*map(np.concatenate, zip(*(part.arrays() for part in parts), strict=True)))

    def combine(self, weights: Array) -> Self:
        """Weighted sums over the leading axis; `weights` is (results, that axis) or 1-D."""
        weights = weights.astype(self.power.dtype)
        return type(self)(*(np.tensordot(weights, array, 1) for array in self.arrays()))

    def precise(self) -> Self:
        """The sums in double precision, for long accumulations."""
        return type(self)(*(array.astype(float) for array in self.arrays()))


def window_sums(
    data: Array,
    windows: Windows,
    delays: Array,
    top: Array,
    size: int = GROUP,
    by_windows: bool = True,
) -> Sums:
    """Sums over each `size` consecutive traces of `data`, whose count is a multiple of GROUP.

    A window counts on a trace only if it lies below `top`
    and clear of the mutes. Each trace is balanced first, so that no loud one rules the sum: to
    one level in its live windows, or without `by_windows` to a mean magnitude of 1.
    """
    count, samples = data.shape
    length = windows.length
    dt = windows.dt
    centres = windows.centres[None] + (0.0 if windows.shifts is None else windows.shifts)
    shared = len(centres) == 1 and (delays == delays[0]).all()
    origins = delays[:1, None] if shared else delays[:, None]
    exact_starts = (centres - origins) / dt - (length - 1) / 2
    starts = np.rint(np.nan_to_num(exact_starts, nan=-1e9)).astype(int)
    first, stop = live_span(data)
    first = np.maximum(first, np.nan_to_num((top - delays) / dt))
    slack = length // 20  # the taper is all but zero there
    live = (starts >= first[:, None] - slack) & (starts + length <= stop[:, None] + slack)
    live &= (starts >= -slack) & (length <= samples)
    starts = np.clip(starts, 0, max(samples - length, 0))

    # The spectrum of every window, on the scale of its balanced trace.
    view = sliding_window_view(balanced(data), length, axis=1)
    frames = view[np.arange(count)[:, None], starts]
    frames[~live] = 0
    remove_trend(frames, windows.taper)
    frames *= windows.taper
    spectra = windows.spectra(frames)
    weights = np.stack([np.ones(length), windows.lags], axis=1, dtype="f4")
    energy, moment = np.moveaxis(times_matrix(np.square(frames, out=frames), weights), -1, 0)
    each_power = np.square(spectra.real)
    each_power += np.square(spectra.imag)
    scale = _trace_scales(each_power, energy, live)[:, None]
    if not by_windows:
        scale = np.sign(scale)
    live &= scale > 0
    spectra *= np.sqrt(scale[..., None])
    energy = energy * scale
    moment = moment * scale

    def grouped(values: Array, by: int = size) -> Array:
        return values.reshape(len(values) // by, by, *values.shape[1:])

    power = np.einsum("gt,gtwf->gwf", grouped(scale[:, 0]), grouped(each_power))
    middle = origins + (starts + (length - 1) / 2) * dt
    if not shared:  # refer the phases of neighbours to one time
        shift = (middle - grouped(middle, GROUP)[:, :1].repeat(GROUP, axis=0)[:, 0]).astype("f4")
        angle = shift[..., None] * (-2 * np.pi * windows.freqs).astype(np.float32)
        spectra *= np.cos(angle) + 1j * np.sin(angle)

    # What each trace shares with the next one in its group.
    paired = live & np.roll(live, -1, axis=0)
    paired[GROUP - 1 :: GROUP] = False
    group_power = grouped(power, GROUP // size).sum(axis=1)
    cross, agreement = _aligned_cross(grouped(spectra, GROUP), group_power, windows, size)
    pairs = grouped(paired).sum(axis=1, dtype=np.float32)
    off_centre = np.nan_to_num(middle - centres).astype(np.float32)
    return Sums(
        power=power,
        cross=cross,
        steadiness=agreement.repeat(GROUP // size, axis=0) * pairs[..., None],
        traces=grouped(live).sum(axis=1, dtype=np.float32),
        pairs=pairs,
        energy=grouped(energy).sum(axis=1),
        moment=grouped(moment + off_centre * energy).sum(axis=1),
    )


def _trace_scales(power: Array, energy: Array, live: Array) -> Array:
    """What each trace's power is multiplied by, so that no loud or noisy one rules a sum.

    It is 0 for a trace that stands far above its group over much of its (windows, freqs).
    """
    level = divide(np.sqrt(energy).sum(axis=1), live.sum(axis=1)) ** 2
    scale = np.minimum(divide(1, level), 1e20).astype(np.float32).reshape(-1, GROUP)
    power = power.reshape(len(scale), GROUP, -1)
    traces = live.reshape(len(scale), GROUP, -1).sum(axis=1, dtype=np.float32)
    total = (scale[:, None] @ power).reshape(*traces.shape, -1)
    whitening = (traces[..., None] / (total + np.float32(1e-15))).reshape(len(scale), -1, 1)
    whitened = divide(scale * (power @ whitening)[..., 0], live.sum(axis=1).reshape(scale.shape))
    middle = GROUP - 1 - (whitened > 0).sum(axis=1, keepdims=True) // 2  # of the live traces
    usual = np.take_along_axis(np.sort(whitened, axis=1), np.maximum(middle, 0), axis=1)
    return np.where(whitened > _ODD_TRACE * usual, np.float32(0), scale).ravel()


def _aligned_cross(
    spectra: Array, power: Array, windows: Windows, size: int
) -> tuple[Array, Array]:
    """Real cross-spectra of neighbours in (groups, GROUP, windows, freqs), summed `size` at a time.

    The dip found from the even pairs is removed from the odd ones, and the reverse. Fitting a
    dip to the same pairs would make noise look coherent. The second result is the cosine of the
    phase between the two dips.
    """
    odd_traces = spectra[:, 1::2]
    even_traces = spectra[:, ::2].conj()
    even = odd_traces * even_traces
    odd = odd_traces[:, :-1] * even_traces[:, 1:]
    even_sum = even.sum(axis=1)
    odd_sum = odd.sum(axis=1)
    # Weak frequencies are mostly noise, and no single strong one should rule.
    usual = power.mean(axis=-1, keepdims=True) + np.float32(1e-15)
    weight = power / np.square(power + usual)
    # The odd products are conjugated, so their dips have the opposite sign.
    undo_even, undo_odd = (
        dip_rotation(
            other * weight, windows.freqs, 0.5 / windows.freqs[-1], windows.duration, True
        ).conj()
        for other in (odd_sum, even_sum)
    )
    agreement = (undo_even * undo_odd).real
    if size == GROUP:
        return (even_sum * undo_even).real + (odd_sum * undo_odd).real, agreement
    cross = (even * undo_even[:, None]).real
    cross[:, :-1] += (odd * undo_odd[:, None]).real
    return cross.reshape(-1, size // 2, *cross.shape[2:]).sum(axis=1), agreement
