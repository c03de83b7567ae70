"""One two-window method at work on rows of frames: plan, pool and measure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qtool.estimators.registry import Estimator
from qtool.estimators.two_window.features import Features, features_of, noise_radius
from qtool.estimators.two_window.pairs import Pair, Plan
from qtool.estimators.two_window.planning import describe_refinement, planned_pair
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
    refinement: str = ""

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
        published = method.values["as_published"]
        kind = method.constant("SPECTRA", method.values["spectra"])
        if published and kind == "multitaper":
            kind = "slepian"
        analyser = Analyser(kind, rows[0].samples.shape[-1] // 2, dt)
        local = radius if isinstance(radius, int) else None
        planned = partial(
            planned_pair,
            rows,
            analyser,
            band=method.values["band"],
            radius=local,
            published=published,
            method_spectra=_method_spectra(method, analyser),
            noise_scale=noise_scale,
        )

        may_refine = not (published or facts.get("picked_on_data"))
        needs_given_times = method.function("needs_given_times")
        if may_refine and needs_given_times:
            # Moving the windows would hide the delay between them, which this method may use.
            sample = planned(refine=False)
            if np.any(sample.plan.isolated) and not needs_given_times(sample):
                sample = planned(refine=True)
        else:
            sample = planned(refine=may_refine)

        plan = replace(sample.plan, **facts)
        if calibrate := method.function("calibrate"):
            plan = replace(plan, calibration=calibrate(replace(sample, plan=plan)))
        return cls(method, plan, local or 0, local is None, describe_refinement(rows, plan))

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
        plan = self.plan
        told = "its coherence between traces" if plan.coherent.all() else "a noise floor"
        sentences = [
            f"Used windows of {plan.analyser.duration:.3g} s from {edges[0]:.3g} to "
            f"{edges[-1]:.3g} s; signal was told from noise by {told}."
        ]
        if self.refinement:
            sentences.append(self.refinement)
        if describe_method := self.method.function("describe"):
            sentences.append(describe_method(plan))
        return " ".join(sentences)

    def features(self, frames: Frames) -> Features:
        """The features of each trace by itself."""
        plan = self.plan
        spectra_of = _method_spectra(self.method, self.plan.analyser)
        features = features_of(
            frames, plan.analyser, plan.reference_tstar, spectra_of, refines=plan.refines
        )
        if not self.divides:
            return features
        amplitudes = np.sqrt(features.power)  # the early one's square, and the two's product
        return replace(features, extra=amplitudes[..., :1, :] * amplitudes)

    def pooled_row(self, frames: Frames, axes: int = 1) -> Features:
        """The features of each trace, pooled along the row: the first of `axes` directions."""
        single = self.features(frames)
        pooled = single.pooled(self.radius, noise_radius(self.radius, axes))
        return replace(pooled, extra=single.extra) if self.divides else pooled

    def pooled_grid(self, rows: list[Features], reach: int) -> Features:
        """(rows, traces) features, from `pooled_row`, pooled `reach` rows across as well."""
        grid = Features.combine(np.stack, rows)
        pooled = grid.pooled(reach, reach)
        return self._divided(pooled, grid.extra, (reach, self.radius)) if self.divides else pooled

    def _divided(self, pooled: Features, products: Array, radii: tuple[int, ...]) -> Features:
        """The features, with the late power that a smooth division gives. `radii` are for the
        leading axes."""
        used = self.plan.band.any(axis=0)
        power = pooled.power.copy()
        if not used.any():
            return pooled
        along = self.method.bound(self.method.constant("frequency_reach"))(self.plan)
        for at in range(power.shape[-3]):
            squares, product = np.moveaxis(products[..., at, :, :][..., used].astype(float), -2, 0)
            quotient = self.method.constant("smooth_quotient")(product, squares, (*radii, along))
            power[..., at, 1, :][..., used] = power[..., at, 0, :][..., used] * quotient**2
        return replace(pooled, power=power)

    def pair(self, features: Features) -> Pair:
        """The spectra that the method fits."""
        if self.divides and self.pooled:  # along the line, the smoothing is the mean of all
            features = self._divided(features, features.extra, (0,))
        return Pair(features, self.plan)

    def measure(self, features: Features, problems: Array | int = 0) -> Measurement:
        """The result at each location. `problems` are those of its own frames."""
        return with_problems(self.method.measure(self.pair(features)), problems)


def _method_spectra(method: Estimator, analyser: Analyser) -> Callable[[Array], Array] | None:
    function = method.function("method_spectra")
    return partial(function, analyser) if function else None
