"""The numbers that the page's script draws, as JSON values and packed samples."""

from binascii import b2a_base64
from typing import Any

import numpy as np

from qtool.io.traces.layout import Block
from qtool.model.places import trace_axis
from qtool.numerics.arrays import Array, peak_amplitude
from qtool.show.findings import Findings
from qtool.show.overlay import well_column
from qtool.show.report.attenuation import attenuation
from qtool.show.report.encoding import listed
from qtool.show.report.maps import maps
from qtool.show.views import MOST_SAMPLES
from qtool.steps.compensating.compensation import GainPanel
from qtool.steps.stacks.diagnostics import Scene

_MOST_HORIZONS = 12
_HALF_PEAK = 14  # a trace's peak is scaled to about 2^14, near the top of a 16-bit float


def _packed(data: Array) -> tuple[list[int], bytes]:
    """Each trace's power of two, and its scaled samples as 16-bit floats in base 64."""
    exponents = np.maximum(np.frexp(peak_amplitude(data))[1] - _HALF_PEAK, -120)
    scaled = data * np.ldexp(np.float32(1), -exponents)
    return exponents[:, 0].tolist(), b2a_base64(scaled.astype("<f2").data, newline=False)


def payload(findings: Findings) -> tuple[dict[str, Any], list[bytes]]:
    """The description, and the samples of each view's layers in turn."""
    layout = findings.before.layout
    table = findings.table
    views = []
    samples = []
    inputs = []
    for view in findings.selection.views:
        blocks = [findings.traces(view.index, result) for result in (None, *findings.results)]
        packed = [_packed(block.live_data[:, :MOST_SAMPLES]) for block in blocks]
        samples += [text for _, text in packed]
        inputs.append(blocks[0])
        exponents = [powers for powers, _ in packed]
        views.append(_view(view.label, blocks[0], findings.scene) | {"exponents": exponents})
    described = {
        "dt": layout.dt,
        "samples": min(layout.samples, MOST_SAMPLES),
        "layers": ["Before" if list(findings.results) == ["After"] else "Input", *findings.results],
        "removes": len(findings.results) == 1 and not findings.judge,
        "views": views,
        "q": attenuation(table, inputs, findings.scene) if table else None,
        "gains": [_gain(where, panel) for where, panel in findings.gains.items()],
        "maps": maps(findings),
    }
    return described, samples


def _view(label: str, block: Block, scene: Scene | None) -> dict[str, Any]:
    where = block.location()
    _, axis, positions = trace_axis(where)
    view = {
        "label": label,
        "axis": axis,
        "positions": listed(positions, 12),
        "traces": (block.index + 1).tolist(),
        "delays": block.delays.tolist(),
    }
    for key in ("inline", "crossline"):
        if np.ptp(where[key]) == 0:
            view["line"] = {"key": key, "number": float(where[key][0])}
    if not scene:
        return view
    if (start := scene.start(block)).any():
        view["floor"] = listed(start)
    if scene.horizons:
        view["horizons"] = [listed(times) for times in scene.horizons(block).T[:_MOST_HORIZONS]]
    column = well_column(scene.well, block)
    if scene.well and column is not None:
        top, base = scene.well.edges[[0, -1]].tolist()
        view["well"] = {"name": scene.well.name[-40:], "column": column, "top": top, "base": base}
    return view


def _gain(where: str, panel: GainPanel) -> dict[str, Any]:
    tenths = np.rint(200 * np.log10(panel.gain.clip(1e-6, 1e6))).astype(int)
    return {
        "label": where,
        "times": panel.times[[0, -1]].tolist(),
        "nyquist": panel.freqs[-1],
        "tenthsDb": tenths.tolist(),
    }
