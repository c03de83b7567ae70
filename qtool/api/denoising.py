"""`qtool.denoise`."""

from qtool.api.calling import Number, Numbers, Same, like, settings_of, with_hints, working_on
from qtool.api.labelled import takes_labelled
from qtool.commands.denoise import prepare
from qtool.engine.traces import collect
from qtool.options.denoise import DenoiseSettings


@with_hints
@takes_labelled
def denoise(
    data: Same,
    dt: float | None = None,
    *,
    jobs: int | None = None,
    method: str | None = None,
    band: Numbers | None = None,
    window: Number | None = None,
    window_traces: int | None = None,
    filter_length: int | None = None,
    rank: int | None = None,
    threshold: Number | None = None,
    as_published: bool | None = None,
    eta: Number | None = None,
    seed: int | None = None,
    neighbours: int | str | None = None,
) -> Same:
    """Remove random noise, after Canales (1984) or Yang et al. (2018). It gives a section for a
    section, and an array of the same shape for an array.

    Args:
        data: A Section, an xarray.DataArray, or an array of (traces, samples) or (inlines,
            crosslines, samples).
        dt (seconds): The sample interval of an array.
        jobs: Threads. Default: the cores that qtool may use.
        method: fx predicts from neighbours; guided averages them along the dip, and keeps faults;
            lowrank works on each trace alone. Default: fx.
        band (hertz, low and high): Frequencies to keep; the rest count as noise. Default: all for
            fx; else those that hold signal.
        window (seconds): Length of the time windows. Default: 0.1 s.
        window_traces: Traces in a window. Fewer follow curved events better. Default: 48. For fx.
        filter_length: Traces that predict the next; about the dips in a window. Default: 4. For fx.
        rank: The rank kept in each window. Default: as much as stands above the noise. For lowrank.
        threshold: Misfits above this share of a window's peak are set aside as bursts. Default:
            0.5. For lowrank.
        as_published: Follow the paper: one rank, 6 by default, for each trace's whole matrix. For
            lowrank.
        eta: With `as_published`, the soft threshold, as a share of the matrix's peak. Default:
            1e-5. For lowrank.
        seed: Seed of the random projection. Default: 0. For lowrank.
        neighbours: Traces to each side that are averaged. Default: auto, which takes more in more
            noise. For guided.

    >>> import qtool
    >>> noisy, clean = (qtool.synth("structure", snr_db=0, version=v) for v in ("noisy", "clean"))
    >>> bool((qtool.denoise(noisy).data - clean.data).std() < 0.25 * clean.data.std())
    True
    """
    settings = settings_of(DenoiseSettings, locals())
    with working_on(data, dt, jobs) as (dataset, runner):
        job = prepare(dataset, settings, runner).job(dataset.source)
        return like(data, collect(job, runner)[0])
