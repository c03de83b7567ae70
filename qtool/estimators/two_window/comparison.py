"""One two-window method at work on rows of frames: plan, pool and measure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qtool.estimators.registry import Estimator
from qtool.estimators.two_window.features import Features, features_of, noise_radius
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.estimators.two_window.planning import planned_pair
from qtool.model.qtable import Measurement
from qtool.numerics.arrays import Array
from qtool.spectra.frames import Frames, with_problems
from qtool.spectra.tapers import Analyser

_DIVISION_RADII = 3  # how far, in radii, a smooth division feels its neighbours


@dataclass(frozen=True)
class Comparison:
    """One method on rows of frames, whether they come from a section or from a well.

    `radius` is that of the triangle that pools neighbours, and `pooled` says that all are pooled.
    """

    method: Estimator
    plan: Plan
    radius: int
    pooled: bool

    @classmethod
    def planned(
        cls,
        method: Estimator,
        rows: list[Frames],
        dt: float,
        radius: int | str,
        noise_scale: float = 1.0,
        **facts: Any,
    ) -> "Comparison":
        """Plan on a sample of rows. `facts` are fields of the plan that the frames cannot show."""
        kind = method.constant("SPECTRA", method.values["spectra"])
        analyser = Analyser(kind, rows[0].samples.shape[-1] // 2, dt)
        own, local = _own_spectra(method, analyser), radius if isinstance(radius, int) else None
        sample = planned_pair(
            rows,
            analyser,
            band=method.values["band"],
            radius=local,
            published=method.values["as_published"],
            own=own,
            noise_scale=noise_scale,
        )
        plan = replace(sample.plan, **facts)
        if calibrate := method.function("calibrate"):
            plan = replace(plan, calibration=calibrate(replace(sample, plan=plan)))
        return cls(method, plan, local or 0, local is None)

    @property
    def divides(self) -> bool:
        """Whether amplitudes are divided smoothly across traces, rather than pooled."""
        return (
            self.plan.published
            and not self.pooled
            and bool(self.method.constant("smooth_quotient"))
        )

    @property
    def halo(self) -> int:
        """The neighbours to each side on which a trace's result depends."""
        return self.radius * (_DIVISION_RADII if self.divides else 1)

    def describe(self, edges: Array) -> str:
        """What was chosen, for the summary."""
        plan, own = self.plan, self.method.function("describe")
        told = "its coherence between traces" if plan.coherent.all() else "a noise floor"
        return (
            f"Used windows of {plan.analyser.duration:.3g} s from {edges[0]:.3g} to "
            f"{edges[-1]:.3g} s; signal was told from noise by {told}."
        ) + (f" {own(plan)}" if own else "")

    def features(self, frames: Frames) -> Features:
        """Those of each trace by itself."""
        own = _own_spectra(self.method, self.plan.analyser)
        features = features_of(frames, self.plan.analyser, self.plan.reference_tstar, own)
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
        radii = (
            reach,
            self.radius,
            self.method.values["frequency_radius"] / self.plan.analyser.freqs[1],
        )
        for at in range(power.shape[2] * used.any()):
            early, late = np.moveaxis(grid.own[:, :, at][..., used].astype(float), 2, 0)
            quotient = self.method.constant("smooth_quotient")(late, early, radii)
            power[:, :, at, 1, used] = power[:, :, at, 0, used] * quotient**2
        return replace(pooled, power=power)

    def measure(self, features: Features, problems: Array | int = 0) -> Measurement:
        """The result at each location. `problems` are those of its own frames."""
        measured = self.method.measure(Pair(features, self.plan))
        return with_problems(measured, problems)


def _own_spectra(method: Estimator, analyser: Analyser) -> Callable[[Array], Array] | None:
    own = method.constant("own_spectra")
    return own and partial(own, analyser)
