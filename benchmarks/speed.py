"""Time whole processes beside their peers, and write the table in docs/performance.md.

It needs about 7 GB in the temporary folder, and half an hour.
"""

import os
import platform
import re
import statistics
import sys
import tempfile
from functools import cache
from pathlib import Path

from benchmarks import rank_reduction, transforms
from benchmarks.harness import REPEATS, checked_out, command_seconds, paired, qtool, segyio_copy
from benchmarks.pages import markdown_table, replace_generated
from qtool.engine.runner import available_cores

SAMPLE_LINE = Path(__file__).parent.parent / "sample_data/line.sgy"
LAST_RELEASE = "485b69b"
NEW_SINCE_THEN = ("--neighbours", "guided")
TRACE_BYTES = 240 + 4 * 1500
MODEL = "synth strata --samples 1500 --snr-db 20 --output-samples ibm"
POCKET = "--q 150 --boundaries 0.4,0.7 --pocket-q 150,25,150 --pocket-width 140"
VARYING_Q = "cdp,t_top,t_base,q\n1,0,2,60\n1,2,6,120\n320000,0,3,200\n320000,3,6,80\n"


def line(megabytes):
    """The name of a line of that size, which is made if need be."""
    name = f"{megabytes}.sgy"
    if not Path(name).exists():
        qtool(*MODEL.split(), "--traces", megabytes * 10**6 // TRACE_BYTES, output=name)
    return name


@cache
def last_release():
    return checked_out(LAST_RELEASE)


def against_r(jobs, path, smaller=None):
    """A row for each label and command. All take turns with R and with the last release, so that
    they see the same load."""
    peer = []
    runs = {label: [] for label in jobs}
    earlier = {label: [] for label in jobs}
    for _ in range(REPEATS):
        peer.append(segyio_copy(path))
        for label, command in jobs.items():
            runs[label].append(qtool(*command.split(), path, output="out.sgy"))
            if not any(word in command for word in NEW_SINCE_THEN):
                run = qtool(*command.split(), path, output="out.sgy", prefix=last_release())
                earlier[label].append(run.cpu_seconds)
    r = statistics.median(peer)
    for label, command in jobs.items():
        seconds = statistics.median(run.seconds for run in runs[label])
        cpu = statistics.median(run.cpu_seconds for run in runs[label])
        against = f"{cpu / statistics.median(earlier[label]):.2f}" if earlier[label] else ""
        memory = f"{max(run.megabytes for run in runs[label]):.0f} MB"
        if smaller:
            small = qtool(*command.split(), smaller, output="out.sgy")
            memory += f", and {small.megabytes:.0f} MB on a tenth"
        details = f"{seconds:.1f} s against {r:.1f} s; {memory}"
        yield [label, f"{seconds / r:.2f} R", details, f"{cpu:.1f} s", against]


def large_rows():
    big = line(2000)

    def copy():
        Path("out.sgy").unlink(missing_ok=True)
        return command_seconds("sh", "-c", f"cp {big} out.sgy && sync out.sgy")

    seconds, r = paired(copy, lambda: segyio_copy(big), 1)
    yield ["`cp`, flushed: the limit", f"{seconds / r:.2f} R", f"{seconds:.1f} s against {r:.1f} s"]
    jobs = {
        "`compensate --q 90`": "compensate --q 90",
        "The main job": "compensate",
        "The same with `--neighbours 0`": "compensate --neighbours 0",
        "`compensate`, with a Q that varies by place": "compensate --q varying.csv",
        "`estimate`": "estimate --output-format csv",
        "`denoise`": "denoise",
        "`denoise --method guided`": "denoise --method guided",
    }
    yield from against_r(jobs, big, smaller=line(200))
    Path(big).unlink()
    qtool(*MODEL.split(), *POCKET.split(), "--lines", 566, "--traces", 566, output="cube.sgy")
    yield from against_r({"The main job on a cube with a gas pocket": "compensate"}, "cube.sgy")


def slow_rows():
    jobs = {
        "`compensate --q 90 --method sst`, 50 MB": "compensate --q 90 --method sst",
        "`denoise --method lowrank`, 50 MB": "denoise --method lowrank",
    }
    yield from against_r(jobs, line(50))


def start_up_rows():
    ours, peer = paired(
        lambda: qtool("compensate", "--q", 90, SAMPLE_LINE, output="out.sgy").seconds,
        lambda: command_seconds(sys.executable, "-c", "import numpy, segyio, typer, rich"),
        15,
    )
    yield [
        "`compensate --q 90` on the sample line",
        f"{ours / peer:.2f} × importing numpy, segyio, typer and rich",
        f"{ours:.2f} s against {peer:.2f} s",
    ]
    # With an empty cache of byte code, Python is as it is just after an install.
    fresh = ("env", "-u", "PYTHONDONTWRITEBYTECODE", f"PYTHONPYCACHEPREFIX={os.getcwd()}/cache")
    first, later = (qtool("denoise", line(200), output="out.sgy", prefix=fresh) for _ in range(2))
    yield [
        "The first `denoise` after an install, 200 MB",
        f"{first.seconds - later.seconds:+.1f} s",
        f"{first.seconds:.1f} s against {later.seconds:.1f} s",
    ]


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("varying.csv").write_text(VARYING_Q)
        # The transforms come last: a child's peak memory starts from its parent's.
        parts = large_rows, slow_rows, start_up_rows, transforms.rows, rank_reduction.rows
        rows = []
        for part in parts:
            for row in part():
                print(*row, sep=" | ", flush=True)
                rows.append([*row, "", ""][:5])
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    processor = re.search(r"model name\s*: (.*)", info)
    name = processor[1] if processor else platform.machine()
    machine = f"{name}, {available_cores()} cores, Python {platform.python_version()}"
    table = markdown_table(
        ["Job", "Result", "Time and peak memory", "CPU", f"Over {LAST_RELEASE}'s"], rows
    )
    replace_generated("performance.md", f"Measured on {machine}.\n\n{table}")


if __name__ == "__main__":
    main()
