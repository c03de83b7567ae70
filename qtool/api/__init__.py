"""The commands as functions. Keywords are the commands' long options, with `_` for `-`."""

from qtool.api.compensation import compensate
from qtool.api.denoising import denoise
from qtool.api.estimation import estimate
from qtool.api.files import read, read_q, write
from qtool.api.synthesis import synth
from qtool.api.transforms import inverse_transform, stransform, synchrosqueeze
from qtool.api.tying import tie
from qtool.io.traces.section import Section
from qtool.model.qtable import QTable
from qtool.model.tie_table import TieTable

__all__ = [
    "QTable",
    "Section",
    "TieTable",
    "compensate",
    "denoise",
    "estimate",
    "inverse_transform",
    "read",
    "read_q",
    "stransform",
    "synchrosqueeze",
    "synth",
    "tie",
    "write",
]
