"""Resolve --velocity for an input."""

import numpy as np

from qtool.errors import UsageError
from qtool.io.tables.velocities import SLOWEST, read_velocities, too_slow
from qtool.model.places import Places
from qtool.model.velocity import Velocities
from qtool.steps.inputs.dataset import Dataset


def velocities_of(dataset: Dataset, given: object) -> Velocities:
    """The rms velocities of a number or a file."""
    notes: list[str] = []
    if isinstance(given, float):
        if given < SLOWEST:
            raise UsageError(f"--velocity: {too_slow(given)}")
        return Velocities(Places.everywhere(), np.zeros(1), np.array([[given]]))
    if not isinstance(given, str):
        raise UsageError("velocity is a number, or the name of a time,velocity table.")
    velocities = read_velocities(
        given, dataset.sample.location(), dataset.span, notes, dataset.length_unit
    )
    for note in notes:
        dataset.report.note(note)
    dataset.check_overlap(velocities.places, given)
    return velocities
