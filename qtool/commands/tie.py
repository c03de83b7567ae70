"""`tie`: put the well on the survey, and tie it to the traces there."""

from qtool.io.outputs import Outputs
from qtool.io.tables.qtables import csv_text
from qtool.options.tie import TieSettings
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.wells.tying import Well, place_well, time_depth_columns, wavelet_columns


def tie(dataset: Dataset, settings: TieSettings, outputs: Outputs) -> Well:
    """The well with its ties. What the settings ask to be saved goes to `outputs`."""
    well = place_well(dataset, settings, settings.times, settings.max_shift)
    well.ties.tell(dataset.report, well.name)
    if settings.save_wavelet:
        wavelet = csv_text(wavelet_columns(well.ties))
        outputs.open(settings.save_wavelet, binary=False).write(wavelet.encode())
    if settings.save_time_depth:
        shots = csv_text(time_depth_columns(well))
        outputs.open(settings.save_time_depth, binary=False).write(shots.encode())
    return well
