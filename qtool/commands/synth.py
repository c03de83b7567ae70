"""`synth`: make the earth, and set the level of its noise."""

from qtool.engine.runner import Runner
from qtool.options.synth import Model
from qtool.steps.synthesis import Synthesis, earth_of, with_noise_level
from qtool.synthetics.recording import Recording


def prepare(model: Model, versions: tuple[str, ...], runner: Runner) -> Synthesis:
    """What makes each of `versions` of the model's record."""
    recording = Recording(earth_of(model, runner))
    recording = with_noise_level(recording, runner)
    return Synthesis(recording, versions)
