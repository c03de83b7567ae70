"""A model of a processed stack's spectrum, to find what in it is not attenuation.

    P = (S + N) · H
    ln S = w(f) + g(t) − 2π f t*(t)                 signal
    ln N = n(f) + h(t) − 2π f κ t                 noise that neighbouring traces share
    H = 1 / (1 + (f / c(t))^m)                    a time-varying high cut, and a low cut like it

Noise has not travelled the signal's path, so it keeps its colour while the signal loses its own;
κ allows for a filter that has dulled both. The fit is to ln P, by Levenberg and Marquardt's method
with Huber's loss. The noise and each cut can be left out of it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qtool.model.attenuation import log_loss
from qtool.numerics.arrays import Array, divide, triangle
from qtool.numerics.fitting import MEDIAN_TO_SD

Values = dict[str, Array]
NOISE = "noise"
HIGH_CUT = "high cut"
LOW_CUT = "low cut"
_CUTS = {HIGH_CUT: 1, LOW_CUT: -1}  # the side of its frequency that each one stops
_PARAMETERS = {NOISE: ("n", "h", "kappa")} | {cut: (cut, f"{cut} order") for cut in _CUTS}
_ALONG_FREQUENCY = ("w", "n")

BINS_PER_MEASUREMENT = 3.0  # Hann windows, a third of their length apart, overlap this much
_HUBER = 1.5  # standard deviations, past which a residual counts linearly
_Q_CHANGE = 0.003  # the usual change of 1/Q from one window to the next
_Q_NEGATIVE = 0.001  # how far below zero 1/Q strays, under the stretched top
_SOURCE_RISE = 0.3  # of ln power from one bin to the next, away from the middle of the band
_PINNED = 1e-5  # seconds; t* counts from the first window, so that w is that window's source
_NOISE_KNOTS = 9  # along each axis
_NOISE_BEND, _NOISE_TILT = 0.7, 1.5  # the usual second and first difference of ln N between knots
_KAPPA = 0.003  # the usual size of κ, as a 1/Q
_CUT_FALL, _CUT_RISE = 0.08, 0.008  # of ln c between windows; filters move down with time
_ORDERS = (12.0, 50.0)  # from 36 dB an octave to a short taper; a gentler one is like a loss
_LIMITS = {"kappa": (0, np.inf)} | {f"{cut} order": tuple(np.log(_ORDERS)) for cut in _CUTS}
_STRONG_PART = 2.5  # ln power: within 11 dB of the peak
_HELD = 1e9  # times as stiff, so that a parameter does not move
_MAX_STEPS = 40
_CONVERGED = 0.05  # of χ², where 1 is a standard deviation of one parameter


@dataclass(frozen=True)
class Observed:
    """ln P with its weights, both (windows, freqs). t* may fall above `top_end`.

    Where `is_ceiling`, no signal was seen, and `log_power` is only the most that there can be.
    """

    times: Array
    freqs: Array
    log_power: Array
    weights: Array
    is_ceiling: Array
    top_end: float

    @cached_property
    def seen(self) -> Array:
        """The weights of the bins that show signal."""
        return np.where(self.is_ceiling, 0, self.weights)

    @cached_property
    def bases(self) -> Values:
        """For each parameter, the matrix that gives its value at each window or frequency."""
        windows = len(self.times)
        bins = len(self.freqs)
        by_window = np.eye(windows)
        constant = np.ones((windows, 1))
        return {
            "w": np.eye(bins),
            "n": _hats(bins),
            "h": _hats(windows),
            **dict.fromkeys(("g", "tstar", *_CUTS), by_window),
            **dict.fromkeys(("kappa", *(f"{cut} order" for cut in _CUTS)), constant),
        }

    @cached_property
    def loss_per_tstar(self) -> Array:
        """What a unit t* takes from ln P, about the mean frequency so that it does not trade with
        the gain."""
        return 2 * log_loss(1.0, self.freqs - self.mean_frequency)

    @cached_property
    def mean_frequency(self) -> float:
        """The mean frequency of the bins that show signal."""
        return float(divide(self.seen.sum(axis=0) @ self.freqs, self.seen.sum()))

    @cached_property
    def steps(self) -> Array:
        """The matrix that gives a value's change from each window to the next."""
        return _differences(len(self.times))

    @cached_property
    def slopes(self) -> Array:
        """The matrix that gives 1/Q between the windows from their t*."""
        return self.steps / np.diff(self.times).clip(1e-6)[:, None]

    @cached_property
    def outward(self) -> Array:
        """The matrix that gives a spectrum's steps, going away from the mean frequency."""
        return (
            _differences(len(self.freqs)) * np.sign(self.freqs[1:] - self.mean_frequency)[:, None]
        )

    @cached_property
    def steady_q(self) -> Array:
        """The prior rows by which 1/Q changes little, and t* begins at 0."""
        first = np.eye(1, len(self.times))
        return np.vstack([np.diff(self.slopes, axis=0) / _Q_CHANGE, first / _PINNED])

    @cached_property
    def smooth_noise(self) -> Values:
        """The prior rows by which the noise is smooth, and loses little."""
        rows = {"kappa": np.array([[1 / _KAPPA]])}
        for name in ("n", "h"):
            steps = _differences(self.bases[name].shape[1])
            rows[name] = np.vstack([steps / _NOISE_TILT, np.diff(steps, axis=0) / _NOISE_BEND])
        return rows


def _differences(size: int) -> Array:
    return np.diff(np.eye(size), axis=0)


def _hats(size: int) -> Array:
    knots = min(_NOISE_KNOTS, max(size // 3, 2))
    return triangle(np.linspace(0, knots - 1, size)[:, None] - np.arange(knots), 0)


@dataclass(frozen=True)
class StackModel:
    """The model at some values of its parameters. Its terms are (windows, freqs), in ln power."""

    data: Observed
    values: Values

    def _at(self, name: str) -> Array:
        along = self.data.bases[name] @ self.values[name]
        return along[None] if name in _ALONG_FREQUENCY else along[:, None]

    def has(self, term: str) -> bool:
        """Whether NOISE or a cut is in the model."""
        return _PARAMETERS[term][0] in self.values

    @cached_property
    def signal(self) -> Array:
        """The signal's ln power, ln S."""
        loss = self._at("tstar") * self.data.loss_per_tstar
        return self._at("w") + self._at("g") + loss

    @cached_property
    def _noise_loss(self) -> Array:
        return (self.data.times - self.data.times.mean())[:, None] * self.data.loss_per_tstar

    @cached_property
    def noise(self) -> Array:
        """The shared noise's ln power, ln N."""
        if not self.has(NOISE):
            return self.signal - 100
        return self._at("n") + self._at("h") + self._at("kappa") * self._noise_loss

    @cached_property
    def _past_cuts(self) -> Values:
        return {
            cut: side * np.exp(self._at(f"{cut} order")) * (np.log(self.data.freqs) - self._at(cut))
            for cut, side in _CUTS.items()
            if self.has(cut)
        }

    @cached_property
    def passed(self) -> Array:
        """What the cuts pass, ln H."""
        stopped = sum(np.logaddexp(0, past) for past in self._past_cuts.values())
        return np.zeros(self.signal.shape) - stopped

    @cached_property
    def unfiltered(self) -> Array:
        """The power before the cuts, ln (S + N)."""
        return np.logaddexp(self.signal, self.noise)

    @cached_property
    def signal_fraction(self) -> Array:
        """The part of the power that is signal, S / (S + N)."""
        return np.exp(self.signal - self.unfiltered)

    @cached_property
    def residuals(self) -> Array:
        """The data less the model. To stay under a ceiling is no misfit."""
        residuals = self.data.log_power - self.unfiltered - self.passed
        return np.where(self.data.is_ceiling, np.minimum(residuals, 0), residuals)

    @cached_property
    def residual_sd(self) -> float:
        """A robust standard deviation of a bin of full weight."""
        scaled = np.abs(self.residuals) * np.sqrt(self.data.weights)
        return MEDIAN_TO_SD * float(np.median(scaled[self.data.seen > 0.5 * self.data.seen.max()]))

    def derivatives(self) -> Values:
        """The derivatives of the model by each parameter's value at a bin's own window or
        frequency."""
        signal = self.signal_fraction
        noise = 1 - self.signal_fraction
        found = {"w": signal, "g": signal, "tstar": signal * self.data.loss_per_tstar}
        if self.has(NOISE):
            found |= {"n": noise, "h": noise, "kappa": noise * self._noise_loss}
        for cut, past in self._past_cuts.items():
            stopped = (1 + np.tanh(past / 2)) / 2
            found[cut] = stopped * _CUTS[cut] * np.exp(self._at(f"{cut} order"))
            found[f"{cut} order"] = -stopped * past
        return found

    @cached_property
    def priors(self) -> Values:
        """For some parameters, rows whose products with them are expected to be 0 ± 1."""
        data = self.data
        values = self.values
        falling = (data.slopes @ values["tstar"] < 0) & (data.times[:-1] > data.top_end)
        rows = {"tstar": np.vstack([data.steady_q, data.slopes[falling] / _Q_NEGATIVE])}
        # A source falls away from its band. Were it free to rise, it could cancel a cut in the
        # middle of the band, and leave that to fit whatever it liked.
        rows["w"] = data.outward[data.outward @ values["w"] > 0] / _SOURCE_RISE
        if self.has(NOISE):
            rows |= data.smooth_noise
        for cut in filter(self.has, _CUTS):
            rising = data.steps @ values[cut] > 0
            rows[cut] = data.steps / np.where(rising, _CUT_RISE, _CUT_FALL)[:, None]
        return rows

    def cost(self, sd: float) -> float:
        """χ² of the data and the priors, if a bin of full weight errs by `sd`."""
        size = np.abs(self.residuals) * np.sqrt(self.data.weights) / sd
        misfit = np.where(size < _HUBER, size**2, _HUBER * (2 * size - _HUBER)).sum()
        prior = sum(np.sum((rows @ self.values[name]) ** 2) for name, rows in self.priors.items())
        return float(misfit / BINS_PER_MEASUREMENT + prior)

    def including(self, term: str) -> list["StackModel"]:
        """The model with one more term, for each first guess at it that is worth trying."""
        data = self.data
        used = self.data.seen > 0
        zeros = {name: np.zeros(data.bases[name].shape[1]) for name in _PARAMETERS[term]}
        if term == NOISE:  # white, and as strong as the weakest bins of each window
            floor = np.nanpercentile(np.where(used, data.log_power - self.passed, np.nan), 20, 1)
            level = divide(floor @ data.bases["h"], data.bases["h"].sum(axis=0))
            guesses = [{"h": level, "tstar": _never_slowing(self.values["tstar"], data.times)}]
        else:  # at the end of each window's band, or of its strong part
            side = _CUTS[term]
            level = np.where(used, data.log_power, -np.inf)
            bands = used, level > level.max(axis=1, keepdims=True) - _STRONG_PART
            ends = [
                side * np.where(b, side * np.log(data.freqs), -np.inf).max(axis=1) for b in bands
            ]
            order = {f"{term} order": np.array([np.mean(np.log(_ORDERS))])}
            guesses = [order | {term: np.maximum.accumulate(end[::-1])[::-1]} for end in ends]
        return [StackModel(data, self.values | zeros | guess) for guess in guesses]


def _never_slowing(tstar: Array, times: Array) -> Array:
    """t* that goes on rising at its early rate from where noise began to hold it back."""
    top = int(tstar[: len(tstar) // 2 + 1].argmin())
    gained = tstar - tstar[top]
    rates = divide(gained, times - times[top])[top:]
    knee = top + int(np.argmax(rates * np.sqrt(np.maximum(gained[top:], 0))))
    line = tstar[top] + rates[knee - top] * (times - times[top])
    return np.where(times > times[knee], np.maximum(line, tstar), tstar)


def first_guess(data: Observed) -> StackModel:
    """Signal alone, with no loss."""
    names = ("w", "g", "tstar")
    return StackModel(data, {name: np.zeros(data.bases[name].shape[1]) for name in names})


def fitted(model: StackModel, sd: float) -> StackModel:
    """The model that fits best, from `model` as a start."""
    cost = model.cost(sd)
    damping = 1e-3
    for _ in range(_MAX_STEPS):
        normal, gradient = _normal_equations(model, sd)
        diagonal = np.diag(np.diag(normal) + 1e-3)
        while damping < 1e4:
            trial = _moved(model, np.linalg.solve(normal + damping * diagonal, gradient))
            gain = cost - trial.cost(sd)
            if gain > 0:
                break
            damping *= 8
        else:
            break
        model = trial
        cost = cost - gain
        damping = max(damping / 6, 1e-7)
        if gain < _CONVERGED:
            break
    return model


def _places(model: StackModel) -> dict[str, slice]:
    """Where each parameter's values lie in the vector of them all."""
    places = {}
    start = 0
    for name, values in model.values.items():
        places[name] = slice(start, start + len(values))
        start += len(values)
    return places


def _moved(model: StackModel, step: Array) -> StackModel:
    values = {name: model.values[name] + step[at] for name, at in _places(model).items()}
    for name in _LIMITS.keys() & values.keys():
        values[name] = values[name].clip(*_LIMITS[name])
    return StackModel(model.data, values)


def _normal_equations(model: StackModel, sd: float) -> tuple[Array, Array]:
    """Each parameter acts along one axis, so the blocks need no whole Jacobian."""
    data = model.data
    derivatives = model.derivatives()
    size = np.abs(model.residuals) * np.sqrt(data.weights) / sd
    weights = data.weights / np.maximum(size / _HUBER, 1) / (sd**2 * BINS_PER_MEASUREMENT)
    weights[data.is_ceiling & (size == 0)] = 0
    names = list(model.values)
    place = _places(model)
    count = place[names[-1]].stop
    normal = np.empty((count, count))
    gradients = []
    for at, name in enumerate(names):
        across = 0 if name in _ALONG_FREQUENCY else 1
        basis = data.bases[name]
        weighted = weights * derivatives[name]
        gradient = basis.T @ (weighted * model.residuals).sum(axis=across)
        for other in names[at:]:
            product = weighted * derivatives[other]
            if (other in _ALONG_FREQUENCY) == (name in _ALONG_FREQUENCY):
                block = (basis.T * product.sum(axis=across)) @ data.bases[other]
            else:
                block = basis.T @ (product if across else product.T) @ data.bases[other]
            normal[place[name], place[other]] = block
            normal[place[other], place[name]] = block.T
        with_itself = normal[place[name], place[name]]
        if name in model.priors:
            stiffness = model.priors[name].T @ model.priors[name]
            with_itself += stiffness
            gradient = gradient - stiffness @ model.values[name]
        if name in _LIMITS:  # hold what presses against a limit
            low, high = _LIMITS[name]
            values = model.values[name]
            held = np.where(gradient < 0, values <= low, values >= high)
            with_itself *= np.where(np.diag(held), _HELD, 1)
        gradients.append(gradient)
    return normal, np.concatenate(gradients)
