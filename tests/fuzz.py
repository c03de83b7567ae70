"""Seeded mutations of headers and text files, through qtool's own parsers. `make fuzz` runs it.

A case passes if it is read, or refused with one of qtool's errors, within the caps.
"""

import os
import random
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import qtool
from qtool.cli.commands import COMMANDS
from qtool.cli.runs import workflow
from qtool.engine.runner import Runner
from qtool.io.opening.detect import detect
from qtool.io.opening.reader import _Probe, open_input
from qtool.io.tables import first_breaks, horizons, velocities, wavelets
from qtool.io.traces.writer import Encoder
from qtool.io.wells.checkshots import read_checkshots
from qtool.model.qmodel import model_from_table
from qtool.model.well import Layers
from qtool.options.common import Reading, Writing
from qtool.options.run import read_steps
from qtool.options.tie import WellLogs
from qtool.options.yamltree import read_yaml
from qtool.reporting import Report
from qtool.steps.describing import describe
from qtool.steps.inputs.dataset import Dataset
from qtool.steps.wells.logs import timed_logs
from qtool.wells.depths import DepthModel
from qtool.wells.time_depth import calibrated, fitting_reading
from tests.helpers import segy_bytes, su_bytes, white
from tests.io import exports
from tests.wells import made_up

CASES, SECONDS, BYTES = 20_000, 5, 2 << 30
_COUNT = np.arange(12)
_CUBE = {(189, "i"): 1 + _COUNT // 4, (193, "i"): 1 + _COUNT % 4, (109, "h"): 8}
_WHERE = {"trace": _COUNT + 1.0, "cdp": _COUNT + 100.0, "inline": 1.0 + _COUNT // 4}
_WHERE |= {"crossline": 1.0 + _COUNT % 4, "x": 25.0 * _COUNT, "y": 0.0 * _COUNT}
_LOGS = {name: values[:60] for name, values in made_up.CURVES.items()}
_FIELDS = [3216, 3220, 3224, 3268, 3272, 3296, 3500, 3502, 3504, 3506, 3512, 3520, 3528]
_WORDS = [8, 20, 28, 36, 68, 70, 108, 114, 116, 180, 188, 192, 214]
_PATTERNS = [
    b"\0\0",
    b"\xff\xff",
    b"\x7f\xff",
    b"\x80\0",
    b"\0\1",
    b"\1\0",
    b"\xff" * 8,
    b"\x7f\xff\xff\xff",
    bytes(8),
]
_TOKENS = [
    *",;\t\n\r\"' #-.:[]{}&*!|>%0",
    "\0",
    "\ufeff",
    "é",
    "1e308",
    "-1e999",
    "nan",
    "inf",
    "ms",
    "1,5",
    "-999.25",
    "9" * 400,
    "1e-320",
    ": ",
    "- ",
    "<<",
    "null",
    "٣",
]


def _traces(path):
    with open(path, "rb") as file:
        detect(_Probe(file, "a pipe", seekable=False), Reading())
    with open_input(path, Reading(salvage=True, zero_nonfinite=True), []) as source:
        record = Dataset(source, Report())
        describe(record, Runner(jobs=1), [])
        block = source.read(0, source.count)
        block.location()
        for name in ("out.sgy", "out.su"):
            Encoder.plan(source.layout, name, Writing(output=name), "record").encode(block)


def _q_table(path):
    table = qtool.read_q(path)
    model = model_from_table(table, _WHERE, path)
    assert np.isfinite(model.tstar(_WHERE, np.arange(50)[None] / 20, np.zeros(1))).all()


def _horizon(path):
    for surface in horizons.read_surfaces(path, _WHERE, (0, 3), []):
        assert np.isfinite(surface.at(_WHERE)).all()


def _velocities(path):
    found = velocities.read_velocities(path, _WHERE, (0, 3), [])
    assert (found.at(_WHERE, np.arange(4.0)[None]) > 0).all()


def _well(path):
    layers = timed_logs(WellLogs(well=path), Report(), needs_times=False).layers
    assert np.isfinite(layers.reflection_coefficients).all()
    assert (np.diff(layers.times) > 0).all()


def _checkshots(path):
    layers = Layers(100.0 * np.arange(9), 0.1 * np.arange(9), np.ones(8))
    reading = fitting_reading(layers, "md", DepthModel(None, None), read_checkshots(path, [], []))
    assert (np.diff(calibrated(reading).times) > 0).all()


def _job(path):
    sections = {name: command.options for name, command in COMMANDS.items()}
    workflow.plan(read_steps(read_yaml(path), path, sections)[0], COMMANDS, {}, "in.sgy")


SEEDS = [
    (_traces, segy_bytes(white(12, 40), code=1, words=_CUBE)),
    (_traces, segy_bytes(white(12, 40), "<", revision=2, binary={(3269, "I"): 40})),
    (_traces, su_bytes(white(12, 40), words={(37, "i"): 50 * _COUNT, (21, "i"): _COUNT // 6})),
    (
        _q_table,
        "cdp,t_top,t_base,q,flag\n100,0,1,60,ok\n100,1,2,90,ok\n110,0,1.2,-70,negative\n110,1.2,2,80,ok\n",
    ),
    (_q_table, "Line 7\nTime (ms);Q\n0;60,5\n1000;90\n2500;120\n"),
    (_horizon, "# Top\n1 1 500\n1 4 -999.25\n2 2 530\n3 1 600\n3 4 640\n"),
    *(
        (_horizon, text)
        for text in exports.horizon_exports([(1, 1, 0, 0, 500), (3, 4, 75, 50, 640)]).values()
    ),
    (_horizon, exports.zmap([[500, 510, 520], [530, np.nan, 550]], (0, 275), (0, 50))),
    (_horizon, exports.irap([[500, 510, 520], [530, np.nan, 550]], (0, 0), 100, degrees=20)),
    (_horizon, "longitude,latitude,time\n0,0,0.5\n0.07,0.01,0.6\n"),
    *((_velocities, text) for text in exports.VELOCITIES.values()),
    (_velocities, "cdp,time,velocity\n100,0,1500\n100,2,2500\n111,0.5,1700\n111,2.5,2900\n"),
    (
        lambda path: first_breaks.read_first_breaks(path, _WHERE, 10.0 * _COUNT, (0, 1), []),
        "depth\ttime\n10\t12.5\n50\t30\n110\t61\n",
    ),
    (
        lambda path: wavelets.read_wavelet(path, 0.004),
        "time,amplitude\n0,0\n0.004,1\n0.008,-2\n0.012,1\n0.016,0\n",
    ),
    (_well, made_up.las_text(_LOGS, well="EKB.M 25 :\nLOC. X = 1 Y = 2 :\n")),
    (_well, made_up.las_text(_LOGS | {"TWT.MS": 1000 * made_up.TIMES[:60]}, wrap=True)),
    (_checkshots, "0 0\n200 0.21\n500 0.5\n800 0.82\n"),
    (
        _checkshots,
        "#\tDepth\tOWT(ms)\tDepth\tOWT(ms)\n#\t100\t50\t300\t151\n#\t600\t300\t700\t352\n",
    ),
    (_checkshots, "Name    TVD    TVDSS    Two Way Time\nA  125  -100  110\nA  725  -700  705\n"),
    (
        _job,
        "estimate: &a\n  band: 10:60\n  key: {cdp: 9}\nsteps:\n  - synth: {input: layers, q: [50, "
        "60, 70]}\n  - denoise\n"
        "  - estimate:\n      <<: *a\n      times: [0.5, 1500ms]\n  - compensate: {gain-limit: "
        "auto, start: 0.1}\n",
    ),
]


def _mutated_headers(raw, chance):
    raw, first = bytearray(raw), 3600 * (len(raw) > 8000)
    for _ in range(chance.randint(1, 4)):
        pattern = chance.choice([*_PATTERNS, chance.randbytes(2), chance.randbytes(4)])
        every = range(first + chance.choice(_WORDS), len(raw), 400)
        options = [
            [chance.choice(_FIELDS)],
            every,
            every[:1],
            [chance.choice(every)],
            [chance.randrange(len(raw))],
        ]
        for at in chance.choice(options):
            raw[at : at + len(pattern)] = pattern
    return bytes(raw[: chance.randrange(len(raw))] if chance.random() < 0.1 else raw)


def _mutated_text(text, chance):
    for _ in range(chance.randint(1, 3)):
        at, length = chance.randrange(len(text) + 1), chance.choice([0, 0, 1, 1, 3, 12])
        copied = text[chance.randrange(len(text) + 1) :][:30]
        text = (
            text[:at] + chance.choice([*_TOKENS, "", "", copied, copied * 50]) + text[at + length :]
        )
    return text.encode(chance.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace")


def try_case(number):
    """`read` or `refused`; anything else is raised."""
    parser, seed = SEEDS[number % len(SEEDS)]
    mutate = _mutated_text if isinstance(seed, str) else _mutated_headers
    Path("case").write_bytes(mutate(seed, random.Random(number)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", qtool.QtoolWarning)
        try:
            parser("case")
        except qtool.QtoolError:
            return "refused"
    return "read"


def _too_slow(*_):
    raise TimeoutError(f"over {SECONDS} s")


def main():
    resource.setrlimit(resource.RLIMIT_DATA, (BYTES, BYTES))
    signal.signal(signal.SIGALRM, _too_slow)
    outcomes, kinds = Counter(), {}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for number in range(*map(int, sys.argv[1:] or [CASES])):
            signal.alarm(SECONDS)
            try:
                outcomes[try_case(number)] += 1
            except Exception as error:
                outcomes["failed"] += 1
                own = [
                    f
                    for f in traceback.extract_tb(error.__traceback__)
                    if "site-packages" not in f.filename
                ]
                kinds.setdefault(
                    f"{own[-1].filename}:{own[-1].lineno}", f"case {number}: {error!r:.200}"
                )
    signal.alarm(0)
    print(*(f"{place}: {example}" for place, example in kinds.items()), dict(outcomes), sep="\n")
    return bool(kinds)


if __name__ == "__main__":
    sys.exit(main())
