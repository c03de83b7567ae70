"""The table of estimators. A new one is a module, and a line here and in options/estimate.py."""

from qtool.estimators import joint

# Each fits a time-frequency spectrum: (settings, cells, blocks, edges) -> Measurement.
POOLED = {"joint": joint.measure}
