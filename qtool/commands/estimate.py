"""`estimate`: measure Q on an input with the chosen method."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from qtool.attenuation.fit import fit_attenuation
from qtool.attenuation.joint import intervals
from qtool.attenuation.joint.surface import on_surface
from qtool.attenuation.pooling import check_length
from qtool.engine.runner import Runner
from qtool.estimators.registry import Estimator
from qtool.model.qtable import QTable, marked, with_flag
from qtool.model.qtable_text import describe_places
from qtool.model.start import AT_THE_SEA_FLOOR
from qtool.model.velocity import Velocities
from qtool.options.estimate import PAIRED, EstimateSettings
from qtool.options.methods import ESTIMATORS, PRESTACK, TIME_FREQUENCY
from qtool.steps.gathers.measuring import measure_gathers
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.inputs.edges import Edges, stated_edges
from qtool.steps.inputs.overburden import TimeOf, start_times, tell_floor, warn_of_multiples
from qtool.steps.inputs.velocities import velocities_of
from qtool.steps.stacks.diagnostics import (
    ComparedDiagnostics,
    Estimate,
    JointDiagnostics,
    Scene,
)
from qtool.steps.stacks.nodes import Fit, node_tables
from qtool.steps.stacks.pockets import pocket_table
from qtool.steps.stacks.pooled import Pooled, pool_input, self_checked, spread_table
from qtool.steps.stacks.sharpening import as_intrinsic, with_well
from qtool.steps.stacks.survey import Opener, pool_survey
from qtool.steps.stacks.two_windows import edges_from_data, measure_pairs
from qtool.steps.vsp.measuring import measure_vsp
from qtool.steps.wells.tying import place_well

_COMPARED_SAMPLES = 24_000_000  # held in memory, so that all methods share one reading


@dataclass(frozen=True)
class _Job:
    """An input with all that its options name, resolved once. `edges` are those that were given."""

    dataset: Dataset
    settings: EstimateSettings
    start: TimeOf
    edges: Edges | None
    velocities: Velocities | None
    runner: Runner

    @property
    def method(self) -> Estimator:
        return Estimator(self.settings.method, self.settings.values())

    def edges_from_data(self) -> Edges:
        """Edges with room for a window round each, within the times that hold signal."""
        return edges_from_data(self.dataset, self.settings, self.start, self.runner)[0]


def estimate(
    dataset: Dataset, settings: EstimateSettings, runner: Runner, survey: Sequence[Opener] = ()
) -> Estimate:
    """Check the settings against the input, and begin the measurement: on the files of the
    `survey`, if there are any."""
    check_length(dataset.traces.name, dataset.layout.samples)
    for name in ("band", "late_band", "source_frequency"):
        dataset.sampling.check_frequencies(name, getattr(settings, name))
    dataset.sampling.check_duration("window", settings.window, 8)
    dataset.sampling.check_duration("every", settings.every)
    gathers = settings.follows_rays and not settings.compare
    if not settings.vsp and not gathers:
        _ = dataset.geometry
    seek_water = not (settings.vsp or settings.published or settings.entry.assumes_source)
    job = _Job(
        dataset=dataset,
        settings=settings,
        start=start_times(dataset, settings, seek_water),
        edges=stated_edges(dataset, settings, above=gathers),
        velocities=None if settings.velocity is None else velocities_of(dataset, settings.velocity),
        runner=runner,
    )
    tell_floor(dataset, settings, job.start)
    if not (settings.vsp or survey):
        warn_of_multiples(dataset, job.start)
    domain = dataset.check_domain()
    if survey:
        result = _on_survey(job, survey)
    else:
        result = _compared(job) if settings.compare else _by_method(job)
    horizons = job.edges if settings.horizons is not None else None
    result = replace(result, scene=replace(result.scene or Scene(job.start), horizons=horizons))
    if domain:
        return replace(result, tables=(with_flag(table, domain) for table in result.tables))
    return result


def _on_survey(job: _Job, files: Sequence[Opener]) -> Estimate:
    """One function. If the files lie under water, its mark says that it hangs from the floor."""
    survey = pool_survey(files, job.settings, job.runner)
    fit = survey.fit
    method = Estimator(job.settings.method, job.settings.values() | {"start": fit.spectra.start})
    table = fit.tabulated(method.name, _measure_of(method)(fit.data, fit.edges))
    if fit.spectra.start and not job.settings.gives_start:
        table = marked(table, AT_THE_SEA_FLOOR)
    diagnostics = partial(JointDiagnostics, method, fit.data, fit.edges)
    return Estimate([table], diagnostics, overall=table, whole=fit.whole)


def _measure_of(method: Estimator) -> Fit:
    return intervals.measure if method.entry.is_joint else partial(on_surface, method.measure)


def _by_method(job: _Job) -> Estimate:
    if job.settings.vsp:
        return measure_vsp(job.dataset, job.settings)
    if job.settings.follows_rays:
        return _on_gathers(job)
    if job.settings.family == TIME_FREQUENCY:
        return _pooled(job)
    return measure_pairs(job.dataset, job.settings, job.start, job.edges, job.runner)


def _compared(job: _Job) -> Estimate:
    """Every method that applies, on the same intervals."""
    settings = job.settings
    methods = [
        name for name, entry in ESTIMATORS.items() if entry.family != PRESTACK or job.velocities
    ]
    thin = settings.pooling == "all" and not settings.all_traces
    job = replace(job, dataset=job.dataset.held(_COMPARED_SAMPLES, thin))
    if settings.vsp:
        methods = list(PAIRED)
    elif not job.edges:
        job = replace(job, edges=job.edges_from_data())
    quiet = job.dataset.without_notes()

    def tables() -> Iterator[QTable]:
        for method in methods:
            one = replace(settings, method=method, radius=settings.pooling, compare=False)
            yield from _by_method(replace(job, dataset=quiet, settings=one)).tables

    return Estimate(tables(), ComparedDiagnostics)


def _pooled(job: _Job) -> Estimate:
    settings = job.settings
    local = isinstance(job.settings.radius, int)
    if settings.as_published and not (job.edges or settings.every):
        settings = replace(settings, every=job.method.constant("PUBLISHED_LAYERS"))
    reading = pool_input(job.dataset, settings, job.start, job.edges, job.runner, preview=local)
    fit = fit_attenuation(
        reading.spectra, times=reading.edges, every=settings.every, band=settings.band
    )
    pooled = self_checked(reading, fit, settings, job.runner)
    well = None
    if settings.well:
        well = place_well(job.dataset, settings)
        pooled = with_well(pooled, well, settings, job.dataset.report)
    pooled.tell(job.dataset.report)
    method = Estimator(settings.method, settings.values() | {"start": pooled.pool.begin})
    if describe := method.function("describe"):
        job.dataset.report.note(on_surface(describe, pooled.fit.data, pooled.fit.edges))

    def diagnostics() -> object:
        return JointDiagnostics(method, pooled.fit.data, pooled.fit.edges)

    fit = pooled.fit
    measured = _measure_of(method)(fit.data, fit.edges)
    overall = fit.tabulated(method.name, measured)
    tables = _tables_by_place(job, pooled, settings, method)
    if tables is None:
        # Each place has a start of its own, which the table must hold.
        tables = [
            spread_table(pooled, method.name, measured) if pooled.pool.is_sloping else overall
        ]
    if well and settings.intrinsic:
        tables = (as_intrinsic(table, *well.layers.span) for table in tables)
    whole = fit.whole if method.entry.is_joint else None
    return Estimate(tables, diagnostics, False, overall, whole, Scene(job.start, well=well))


def _tables_by_place(
    job: _Job, pooled: Pooled, settings: EstimateSettings, method: Estimator
) -> Iterable[QTable] | None:
    """None if one function serves for the whole input."""
    if isinstance(settings.radius, int):
        return node_tables(pooled, settings, _measure_of(method), job.runner)
    if settings.radius != "auto":
        return None
    table = pocket_table(pooled, settings, job.runner)
    job.dataset.report.note(describe_places(table) if table else "Q departs nowhere.")
    return [table] if table else None


def _on_gathers(job: _Job) -> Estimate:

    assert job.velocities
    return measure_gathers(
        job.dataset,
        job.settings,
        start=job.start,
        stated=job.edges,
        velocities=job.velocities,
        edges_from_data=job.edges_from_data,
        runner=job.runner,
    )
