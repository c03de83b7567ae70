"""What `compensate` learns before it measures: the sea floor, a well, and a gather's velocities."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qtool.io.traces.sources import Source
from qtool.io.traces.surveying import holds_gathers
from qtool.model.velocity import Velocities
from qtool.options.compensate import CompensateSettings
from qtool.steps.gathers.checks import angle_problem, warn_of_units
from qtool.steps.gathers.reading import check_offsets_are_set
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.overburden import TimeOf, start_times
from qtool.steps.inputs.velocities import velocities_of

if TYPE_CHECKING:
    from qtool.steps.wells.tying import Well


@dataclass(frozen=True)
class Setting:
    """The input and the `reference` that is measured, which is often the input itself; where
    attenuation starts; the velocities of gathers; a well on the input; and the flag of data that
    are no time section."""

    dataset: Dataset
    reference: Dataset
    start: TimeOf
    velocities: Velocities | None
    well: "Well | None"
    domain: str

    @property
    def well_on_reference(self) -> "Well | None":
        """The well, if it lies on the traces that are measured."""
        return self.well if self.reference is self.dataset else None


def find_setting(dataset: Dataset, reference: Dataset, settings: CompensateSettings) -> Setting:
    """Check the options against the input, find the sea floor, and read what the options name."""
    dataset.sampling.check_frequencies("f_max", settings.f_max)
    dataset.sampling.check_frequencies("pivot", settings.pivot)
    well = None
    if settings.well:
        from qtool.steps.wells.tying import place_well  # a small job would wait for lasio

        well = place_well(dataset, settings)
    velocities = _velocities(dataset, settings)
    domain = reference.check_domain()
    seek_water = settings.measures_q or settings.entry.follows_data
    start = start_times(reference, settings, seek_water)
    if reference is not dataset:
        dataset.check_same_ground(reference)
    return Setting(dataset, reference, start, velocities, well, domain)


def _velocities(dataset: Dataset, settings: CompensateSettings) -> Velocities | None:
    traces = dataset.traces
    name = dataset.traces.name
    if settings.velocity is None:
        if holds_gathers(traces if isinstance(traces, Source) else dataset.sample):
            dataset.report.warn(
                f"{name} holds gathers, and with no --velocity every offset gets the gain of zero "
                "offset. The far ones stay too weak, which bends AVO."
            )
        return None
    check_offsets_are_set(dataset)
    velocities = velocities_of(dataset, settings.velocity)
    if problem := angle_problem(dataset, velocities):
        dataset.report.warn(f"{problem} Every trace gets the gain of zero offset.")
        return None
    if isinstance(traces, Source) and dataset.geometry.kind == "gathers":
        warn_of_units(dataset, dataset.display(), velocities, settings.nmo_applied)
    return velocities
