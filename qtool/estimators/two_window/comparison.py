"""One two-window method at work on rows of frames: plan, pool and measure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qtool.estimators import registry
from qtool.estimators.two_window import complex_ratio, multichannel, peak_shift
from qtool.estimators.two_window.features import Features, features_of, noise_radius
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.estimators.two_window.planning import planned_pair
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array
from qtool.options.estimate import EstimateSettings
from qtool.spectra.frames import Frames, with_problems
from qtool.spectra.tapers import Analyser


@dataclass(frozen=True)
class Comparison:
    """One method on rows of frames, whether they come from a section or from a well."""

    settings: EstimateSettings
    plan: Plan

    @classmethod
    def planned(
        cls,
        settings: EstimateSettings,
        rows: list[Frames],
        dt: float,
        noise_scale: float = 1.0,
        **facts: Any,
    ) -> "Comparison":
        """Plan on a sample of rows. `facts` are fields of the plan that the frames cannot show."""
        kind = (
            settings.spectra
            if settings.method in ("ratio", "centroid", "match-filter")
            else "taper"
        )
        kind = "s" if settings.method == "multichannel" else kind
        if settings.method == "match-filter" and settings.phase == "measured":
            kind = "taper"
        analyser = Analyser(kind, rows[0].samples.shape[-1] // 2, dt)
        radius = settings.pooling if isinstance(settings.pooling, int) else None
        own = _own_spectra(settings, analyser)
        sample = planned_pair(
            rows, analyser, settings.band, radius, settings.published, not own, own, noise_scale
        )
        plan = replace(sample.plan, **facts)
        if calibrate := registry.CALIBRATIONS.get(settings.method):
            plan = replace(plan, calibration=calibrate(settings, replace(sample, plan=plan)))
        return cls(settings, plan)

    @property
    def radius(self) -> int:
        """Of the triangle; 0 where the whole input is pooled."""
        return self.settings.local_radius

    @property
    def divides(self) -> bool:
        """Whether the slices are divided by shaping regularisation."""
        settings = self.settings
        return (
            settings.method == "multichannel" and settings.published and settings.pooling != "all"
        )

    def describe(self, edges: Array) -> str:
        """What was chosen, for the summary."""
        plan, settings = self.plan, self.settings
        told = "its likeness between neighbours" if plan.coherent.all() else "a noise floor"
        text = (
            f"Used windows of {plan.analyser.duration:.3g} s from {edges[0]:.3g} to "
            f"{edges[-1]:.3g} s; signal was told from noise by {told}."
        )
        if settings.method == "complex-ratio":
            how = complex_ratio.reference(settings, plan.typical)
            if how == "amplitude":
                how = float(np.median(complex_ratio.agreeing_frequency(plan.typical)))
            text += f" f_ref: {how if isinstance(how, str) else f'{how:.4g} Hz'}."
        if settings.method == "match-filter":
            text += f" Matched the {plan.calibration} phase."
        if settings.method == "peak-shift":
            text += f" Source: a {plan.calibration.source:.3g} Hz Ricker."
        return text

    def features(self, frames: Frames) -> Features:
        """Those of each trace by itself."""
        own = _own_spectra(self.settings, self.plan.analyser)
        features = features_of(frames, self.plan.analyser, self.plan.trial, own)
        return replace(features, own=np.sqrt(features.power)) if self.divides else features

    def pooled_row(self, frames: Frames, axes: int = 1) -> Features:
        """Those of each trace, pooled along the row: the first of `axes` directions."""
        single = self.features(frames)
        pooled = single.pooled(self.radius, noise_radius(self.radius, axes))
        return replace(pooled, own=single.own) if self.divides else pooled

    def pooled_grid(self, rows: list[Features], reach: int) -> Features:
        """(rows, traces) features, from `pooled_row`, pooled `reach` rows across as well."""
        grid = Features.combine(np.stack, rows)
        pooled = grid.pooled(reach, reach)
        if not self.divides:
            return pooled
        used, power = self.plan.band.any(axis=0), pooled.power.copy()
        radii = (reach, self.radius, self.settings.frequency_radius / self.plan.analyser.freqs[1])
        for at in range(power.shape[2] * used.any()):
            early, late = np.moveaxis(grid.own[:, :, at][..., used].astype(float), 2, 0)
            quotient = multichannel.smooth_quotient(late, early, radii)
            power[:, :, at, 1, used] = power[:, :, at, 0, used] * quotient**2
        return replace(pooled, power=power)

    def measure(self, features: Features, problems: Array | int = 0) -> Measurement:
        """The result at each location. `problems` are those of its own frames."""
        measured = registry.PAIRED[self.settings.method](self.settings, Pair(features, self.plan))
        return with_problems(measured, problems)


def _own_spectra(settings: EstimateSettings, analyser: Analyser) -> Callable[[Array], Array] | None:
    return (
        partial(peak_shift.squeezed_spectra, analyser) if settings.method == "peak-shift" else None
    )
