"""Loaded once by the process that `forked` forks from, so that no test loads these again."""

import io

import pyfftw  # noqa: F401
import pytest  # noqa: F401

import qtool.cli.main
import qtool.cli.workflow
import qtool.plots.estimate  # noqa: F401
from qtool.plots.style import new_figure

new_figure("Warm", 1, 1).savefig(io.BytesIO(), format="png")
