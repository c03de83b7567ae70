"""What a job learns of its input before it starts."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qtool.engine.tiles import Tiling
from qtool.io.tables.horizons import read_surfaces
from qtool.io.traces.geometry import Geometry
from qtool.io.traces.layout import Block, Layout
from qtool.io.traces.sources import FileSource, HeldSource, PartSource, Source, Stream
from qtool.io.traces.surveying import Share, holds_gathers, survey
from qtool.model.places import Location, Places, Surface
from qtool.numerics.arrays import Array
from qtool.numerics.sampling import middle_run, thinned
from qtool.reporting import Report, WarningsOnly
from qtool.steps.inputs.domain import DOMAINS, domain_of
from qtool.steps.inputs.limits import Sampling

_DISPLAY_TRACES = 800


@dataclass
class Dataset:
    """An input, with what is learned of it. Its geometry is surveyed, and its sample of traces
    read, on first use."""

    traces: Source | Stream
    report: Report
    wanted_geometry: str | None = None
    columns: tuple[str, ...] | None = None  # of any horizon file that names none
    share: Share = map  # spreads the search for the geometry over threads or workers

    @property
    def source(self) -> Source:
        """The input, for jobs that opened it to be read in any order."""
        assert isinstance(self.traces, Source)
        return self.traces

    @property
    def layout(self) -> Layout:
        """How its traces are stored and sampled."""
        return self.traces.layout

    @cached_property
    def geometry(self) -> Geometry:
        """Which traces are neighbours."""
        return self._surveyed(self.source)

    def _surveyed(self, source: Source) -> Geometry:
        keys = source.layout.keys
        geometry = survey(source, self.wanted_geometry, self.share)
        if source.layout.keys != keys:
            self.__dict__.pop("sample", None)
        self.report.note(f"{self.traces.name}: {geometry.description}.")
        if geometry.warning:
            self.report.warn(f"{self.traces.name}: {geometry.warning}")
        return geometry

    def keep_to_middle(self, size: int) -> None:
        """If the input has more bytes than that, survey and measure only so many in its middle."""
        count = self.source.count
        most = max(size // self.layout.record_size, 1)
        if count > most:
            first = (count - most) // 2
            self.report.note(f"Looked only at traces {first + 1:,} to {first + most:,}.")
            part = self._surveyed(PartSource(self.source, range(first, first + most)))
            self.geometry = replace(part, runs=part.runs + np.array([0, 0, 0, first, 0]))

    @cached_property
    def sample(self) -> Block:
        """Traces spread through a file, or the first of a pipe."""
        return self.traces.preview() if isinstance(self.traces, Stream) else self.traces.spread(200)

    @property
    def length_unit(self) -> str:
        """The unit of the input's depths and offsets."""
        return self.layout.length_unit or "m"

    @property
    def is_stack_in_order(self) -> bool:
        """Whether its neighbouring traces may be averaged without being asked for."""
        return self.geometry.has_neighbours and not holds_gathers(self.source)

    def tiling(self, halo: int) -> Tiling:
        """The input in tiles, for a filter that needs so many traces to each side."""
        return Tiling(self.source, self.geometry, halo, crosswise=self.geometry.kind == "cube")

    def check_domain(self) -> str:
        """Warn if it is no time section, and give the flag that its Q then takes."""
        if domain := domain_of(self.sample):
            self.report.warn(f"{self.traces.name}: {DOMAINS[domain]}")
        return domain

    def reporting_to(self, report: Report) -> "Dataset":
        """The same input with another report."""
        other = copy.copy(self)
        other.report = report
        return other

    def without_notes(self) -> "Dataset":
        """The input with a report that only warns."""
        return self.reporting_to(WarningsOnly(self.report))

    def held(self, samples: int, thin: bool) -> "Dataset":
        """The input, read once and kept in memory. Past that many `samples`, it is either read anew
        each time or, with `thin`, stands for itself by a spread of its traces."""
        source = self.source
        most = max(samples // self.layout.samples, 1)
        if not isinstance(source, FileSource) or (source.count > most and not thin):
            return self
        held = copy.copy(self)
        if source.count <= most:
            held.traces = HeldSource(source, [(0, source.count)])
            return held
        held.geometry = self.geometry.thinned(most)
        runs = held.geometry.runs[:, 3:]
        held.traces = HeldSource(
            source, [(first, first + length) for first, length in runs.tolist()]
        )
        self.report.note(f"Read {runs[:, 1].sum():,} of {source.count:,} traces, spread evenly.")
        return held

    def locations(self) -> Location:
        """Where the sample's traces lie, once a file has been searched for its line numbers."""
        if isinstance(self.traces, Source):
            _ = self.geometry
        return self.sample.location()

    @property
    def span(self) -> tuple[float, float]:
        """The first and last record time."""
        delays = self.sample.delays
        return float(delays.min()), float(delays.max() + (self.layout.samples - 1) * self.layout.dt)

    def display(
        self, adjacent: bool = False, most: int = _DISPLAY_TRACES, line: Array | None = None
    ) -> Block:
        """Traces for a picture: `line` or the middle one, thinned or cut to a drawable number."""
        middle = self.geometry.runs[len(self.geometry.runs) // 2, 0]
        index = self.geometry.row(middle) if line is None else line
        most = max(2, min(most, 4_000_000 // self.layout.samples))
        if adjacent:
            return self.source.take(middle_run(index, most))
        return self.source.take(thinned(index, most))

    @property
    def sampling(self) -> Sampling:
        """What options are checked against."""
        return Sampling(self.traces.name, self.span, self.layout.dt)

    def surfaces(self, path: str) -> list[Surface]:
        """The horizons in a file, tied to this input's header keys."""

        notes: list[str] = []
        doubts: list[str] = []
        surfaces = read_surfaces(path, self.locations(), self.span, notes, self.columns, doubts)
        for note in notes:
            self.report.note(note)
        for doubt in doubts:
            self.report.warn(doubt)
        self.report.note(f"{path}: {surfaces[0].places.describe()}.")
        for surface in surfaces:
            self.check_overlap(surface.places, path)
        return surfaces

    def check_same_ground(self, other: "Dataset") -> None:
        """Warn if what is measured on `other` may not hold here."""
        ours = self.locations()
        theirs = other.locations()
        for key in ("inline", "crossline", "cdp"):
            here = ours[key]
            there = theirs[key]
            if here.min() > there.max() or here.max() < there.min():
                self.report.warn(
                    f"{other.traces.name} covers {key} {there.min():g} to {there.max():g}, but "
                    f"{self.traces.name} has {here.min():g} to {here.max():g}. Is it the same line?"
                )
                return

    def check_overlap(self, places: Places, name: str) -> None:
        """Warn if a table's places all lie away from the traces."""
        if places.keys and isinstance(self.traces, Source):
            where = self.locations()
            for key, values in places.as_location().items():
                low = np.nanmin(where[key])
                high = np.nanmax(where[key])
                if values.min() > high or values.max() < low:
                    self.report.warn(
                        f"{name} covers {key} {values.min():g} to {values.max():g}, but the "
                        f"traces have {low:g} to {high:g}. Is it for this line? See --key."
                    )
