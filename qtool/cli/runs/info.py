"""`qtool info`."""

import json
import textwrap
from typing import Any

from qtool.cli.invocation import Invocation
from qtool.io.opening.reader import open_input
from qtool.io.outputs import human_size
from qtool.model.units import brief_time, hertz_text, times_text
from qtool.options.info import InfoOptions
from qtool.reporting import Silent
from qtool.steps.describing import describe, tolerant
from qtool.steps.inputs.dataset import Dataset


def run(invocation: Invocation, options: InfoOptions) -> None:
    """Describe the input."""

    warnings: list[str] = []
    with open_input(invocation.input, tolerant(options), warnings, rewind=True) as traces:
        output = invocation.outputs.open(options.output, binary=False)
        dataset = Dataset(traces, Silent(), options.geometry)
        facts = describe(dataset, invocation.runner, warnings)
        text = json.dumps(facts, indent=2) if options.json else _as_text(facts, options.text)
        output.write(text.encode(errors="replace") + b"\n")
        if options.plot:
            from qtool.show.plots.sections import overview_figure

            invocation.draw(lambda: overview_figure(traces.name, dataset.display()))


def _as_text(facts: dict[str, Any], with_text: bool) -> str:

    size = facts["amplitude"]
    spectrum = facts["spectrum"]
    revision = "" if facts["revision"] is None else f" revision {facts['revision']}"
    rows = {
        "File": f"{facts['file']} ({human_size(facts['bytes'])})",
        "Format": f"{ {'segy': 'SEG-Y', 'su': 'SU'}[facts['format']] }{revision}, "
        f"{facts['endian']}-endian, {facts['sample_format']} samples",
        "Traces": f"{facts['traces']:,}, of which {facts['dead_traces']:,} dead",
        "Samples": f"{facts['samples']:,} at {brief_time(facts['dt'])}, "
        f"from {times_text(facts['t_first'], facts['t_last'])}; "
        f"Nyquist {hertz_text(facts['nyquist'], form='g')}",
        "Geometry": facts["geometry"]["description"],
        "Amplitude": f"{size['min']:.4g} to {size['max']:.4g}, rms {size['rms']:.4g}",
    }
    if unit := facts["length_unit"]:
        rows["Lengths"] = {"m": "metres", "ft": "feet"}[unit]
    if spectrum:
        rows["Spectrum"] = (
            f"peak {hertz_text(spectrum['peak'])}, centroid {hertz_text(spectrum['centroid'])}, "
            f"within 20 dB of the peak from {hertz_text(spectrum['low'], spectrum['high'])}"
        )
    lines = [f"{label:10} {value}" for label, value in rows.items()]
    lines.append("Header keys in use (byte, name, range)")
    for name, key in facts["header_keys"].items():
        span = key["min"] if key["min"] == key["max"] else f"{key['min']} to {key['max']}"
        lines.append(f"  {key['byte']:3}  {name:38}{span}")
    lines.append("Suspect" if facts["warnings"] else "Nothing suspect was found.")
    for warning in facts["warnings"]:
        lines.append(
            textwrap.fill(
                warning, 98, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
            )
        )
    text = facts["textual_header"] + [
        line for header in facts["extended_headers"] for line in header
    ]
    return "\n".join(lines + text if with_text else lines)
