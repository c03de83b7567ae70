"""Loaded once by the process that `forked` forks from, so that no test loads these again."""

import io
from importlib import import_module
from pkgutil import iter_modules

import qtool.cli.runs
import qtool.show.plots
from qtool.show.plots.style import new_figure

LIBRARIES = "pyfftw pytest scipy.interpolate scipy.ndimage scipy.spatial yaml"

for name in [*LIBRARIES.split(), "qtool.cli.main"]:
    import_module(name)
for package in (qtool.cli.runs, qtool.show.plots):
    for module in iter_modules(package.__path__):
        import_module(f"{package.__name__}.{module.name}")
new_figure("Warm", 1, 1).savefig(io.BytesIO(), format="png")
