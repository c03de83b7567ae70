"""`denoise`: check the settings against the input, and make the filter."""

from qtool.engine.runner import Runner
from qtool.options.denoise import DenoiseSettings
from qtool.options.methods import DENOISERS
from qtool.steps import denoising
from qtool.steps.inputs.dataset import Dataset


def prepare(
    dataset: Dataset, settings: DenoiseSettings, runner: Runner, with_removed: bool = False
) -> denoising.Denoiser:
    """The filter. Its job writes the signal, and `with_removed` the noise too."""
    dataset.sampling.check_frequencies("band", settings.band)
    dataset.sampling.check_duration("window", settings.window, 8)
    make = getattr(denoising, DENOISERS[settings.method].step)
    return make(dataset, settings, runner, with_removed)
