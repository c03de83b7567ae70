"""Loaded once by the process that `forked` forks from, so that no test loads these again."""

import io

import numpy as np
import pytest  # noqa: F401

import qtool
import qtool.cli.main
import qtool.cli.workflow
import qtool.plots.estimate
from qtool.plots.style import new_figure

qtool.denoise(np.ones((4, 40)), 0.004, jobs=1)
qtool.synchrosqueeze(np.ones(40), 0.004, jobs=1)
new_figure("Warm", 1, 1).savefig(io.BytesIO(), format="png")
