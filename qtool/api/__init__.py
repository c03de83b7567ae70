"""The commands as functions. Keywords are the commands' long options, with `_` for `-`."""

from qtool.api.compensation import compensate
from qtool.api.denoising import denoise
from qtool.api.estimation import estimate
from qtool.api.files import read, read_operator, read_q, write
from qtool.api.synthesis import synth
from qtool.api.transforms import inverse_transform, stransform, synchrosqueeze
from qtool.api.tying import tie
from qtool.attenuation.design import design_operator
from qtool.attenuation.fit import AttenuationFit, fit_attenuation
from qtool.attenuation.operator import Operator
from qtool.attenuation.pooling import PooledSpectra, pool_spectra
from qtool.io.traces.section import Section
from qtool.model.qtable import QTable
from qtool.model.tie_table import TieTable

__all__ = [
    "AttenuationFit",
    "Operator",
    "PooledSpectra",
    "QTable",
    "Section",
    "TieTable",
    "compensate",
    "denoise",
    "design_operator",
    "estimate",
    "fit_attenuation",
    "inverse_transform",
    "pool_spectra",
    "read",
    "read_operator",
    "read_q",
    "stransform",
    "synchrosqueeze",
    "synth",
    "tie",
    "write",
]
