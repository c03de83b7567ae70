"""Loaded once by the process that `forked` forks from, so that no test loads these again."""

import io

import pyfftw  # noqa: F401
import pytest  # noqa: F401
import scipy.interpolate
import scipy.ndimage  # noqa: F401

import qtool.cli.main
import qtool.cli.runs.batch
import qtool.cli.runs.compensate
import qtool.cli.runs.denoise
import qtool.cli.runs.estimate
import qtool.cli.runs.synth
import qtool.plots.compensate
import qtool.plots.estimate  # noqa: F401
from qtool.plots.style import new_figure

new_figure("Warm", 1, 1).savefig(io.BytesIO(), format="png")
