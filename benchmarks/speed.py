"""Time whole processes beside their peers, and write the table in docs/performance.md.

It needs about 12 GB in the temporary folder, and twenty minutes.
"""

import os
import platform
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import transforms
from benchmarks.harness import command_seconds, paired, qtool, segyio_copy, timed
from benchmarks.pages import markdown_table, replace_generated
from qtool.engine.runner import available_cores

SAMPLE_LINE = Path(__file__).parent.parent / "sample_data/line.sgy"
TRACE_BYTES = 240 + 4 * 1500
VARYING_Q = "cdp,t_top,t_base,q\n1,0,2,60\n1,2,6,120\n64000,0,3,200\n64000,3,6,80\n"


def line(megabytes):
    """The name of a line of that size, which is made if need be."""
    name, traces = f"{megabytes}.sgy", int(megabytes * 10**6 // TRACE_BYTES)
    if not Path(name).exists():
        model = f"synth strata --traces {traces} --samples 1500 --snr-db 20 --output-samples ibm"
        qtool(*model.split(), output=name)
    return name


def seconds_of(command, path, output="out.sgy"):
    return lambda: qtool(*command.split(), path, output=output).seconds


def against_r(label, command, path, output="out.sgy", repeats=7):
    megabytes = qtool(*command.split(), path, output=output).megabytes  # and fills the code cache
    seconds, r = paired(seconds_of(command, path, output), lambda: segyio_copy(path), repeats)
    return [label, f"{seconds / r:.2f} R", f"{seconds:.2f} s against {r:.2f} s; {megabytes:.0f} MB"]


def copy_rows():
    """No job that writes all traces can be faster."""
    big = line(400)
    for label, script in (("`cp`", ""), ("`cp`, flushed to the disk", " && sync copy")):

        def copy(script=script):
            Path("copy").unlink(missing_ok=True)
            return command_seconds("sh", "-c", f"cp {big} copy{script}")

        seconds, r = paired(copy, lambda: segyio_copy(big))
        yield [label, f"{seconds / r:.2f} R", f"{seconds:.2f} s against {r:.2f} s"]


def speed_rows():
    big = line(400)
    yield against_r("`compensate --q 90`", "compensate --q 90", big)
    yield against_r("`estimate`", "estimate", big, "out.csv")
    yield against_r("The main job, `compensate`", "compensate", big)
    yield against_r("`denoise` (`fx`)", "denoise", big)
    for command in ("compensate --q 90 --method sst", "denoise --method lowrank"):
        yield against_r(f"`{command}`, 40 MB", command, line(40), repeats=3)
    yield against_r("`compensate`, Q varying by place", "compensate --q varying.csv", big)
    yield against_r("`estimate --all-traces`", "estimate --all-traces", big, "out.csv", 3)

    ours, peer = paired(
        seconds_of("compensate --q 90", SAMPLE_LINE),
        lambda: command_seconds(sys.executable, "-c", "import numpy, segyio, typer, rich"),
        15,
    )
    yield [
        "`compensate --q 90` on the sample line",
        f"{ours / peer:.2f} × importing numpy, segyio, typer and rich",
        f"{ours:.2f} s against {peer:.2f} s",
    ]

    plain = seconds_of("compensate", big)
    ours, peer = paired(seconds_of("compensate --report qc.html", big), plain, 9)
    yield [
        "`--report` on the main job",
        f"{ours / peer - 1:+.0%}",
        f"{ours:.2f} s against {peer:.2f} s",
    ]

    small = line(125)
    words = ["estimate", small, "--method", "multichannel", "--times", "1,2"]
    ours, peer = paired(
        lambda: qtool(*words, output="out.csv").seconds, lambda: timed(transforms.stockwell_all)
    )
    peer *= 20_000 / len(transforms.TRACES)
    yield [
        "`multichannel`, 20,000 traces",
        f"{peer / ours:.0f} × `stockwell`",
        f"{ours:.2f} s against {peer:.0f} s for the transforms alone",
    ]

    model = (
        "synth cmp --traces 75 --spacing 25 --snr-db 5 --output-samples ibm --velocity-file v.csv"
    )
    command = "estimate --method prestack --velocity v.csv --times 0.6,1.1,1.6"
    for gathers in (145, 1455):
        qtool(*model.split(), "--gathers", gathers, output=f"{gathers}.sgy")
    row = against_r("`prestack`, 1455 gathers of 75 traces", command, "1455.sgy", "out.csv", 3)
    yield [
        *row[:2],
        f"{row[2]}, and {qtool(*command.split(), '145.sgy', output='out.csv').megabytes:.0f} MB on "
        f"a tenth",
    ]


def thread_rows():
    """Start-up is one thread's work, so the ratio is also given without it."""
    jobs = {
        "compensate --q varying.csv": line(400),
        "denoise": line(400),
        "compensate --q 90 --method sst": line(40),
    }
    tiny = line(0.0625)
    for command, path in jobs.items():
        seconds = partial(_seconds, command)
        one, two = paired(partial(seconds, 1, path), partial(seconds, 2, path), 5)
        start = min(seconds(1, tiny) for _ in range(3))
        without = f"{(one - start) / (two - start):.2f} × without {start:.1f} s of start-up"
        label = f"Two threads against one: `{command}`, {Path(path).stem} MB"
        yield [label, f"{one / two:.2f} ×", f"{two:.2f} s against {one:.2f} s; {without}"]


def _seconds(command, threads, path):
    return qtool(*command.split(), path, "--jobs", threads, output="out.sgy").seconds


def scaling_rows():
    files = line(60), line(600)
    commands = {
        "info": None,
        "estimate": "out.csv",
        "estimate --method ratio --times 1,2": "out.csv",
        "stransform --freqs 30": "out.sgy",
        "denoise": "out.sgy",
        "compensate": "out.sgy",
        "run job.yaml": "out.sgy",
    }
    for command, output in commands.items():
        words = command.split()
        runs = [
            [qtool(*words, name, output=output) for name in files],
            [qtool(*words, stdin=name) for name in files],
        ]
        yield _scaling(f"`{command}`", runs)
    yield _scaling(
        "`synth`",
        [
            [
                qtool("synth", "--samples", 1500, "--traces", n, output="out.sgy")
                for n in (9615, 96150)
            ]
        ],
    )
    for size in (60, 600):
        qtool(
            "synth",
            "pocket",
            "--samples",
            1500,
            "--traces",
            150,
            "--lines",
            size * 10**6 // TRACE_BYTES // 150,
            output=f"{size}.sgy",
        )
    for command in ("denoise", "estimate --radius 20 --output-format segy"):
        yield _scaling(
            f"`{command}` on a cube",
            [[qtool(*command.split(), name, output="out.sgy") for name in files]],
        )


def memory_rows():
    jobs = {
        "compensate": "out.sgy",
        "denoise": "out.sgy",
        "compensate --scan q=60,90,120 --plot scan.png": None,
        "estimate --method ratio --times 1,3,5 --radius 50": "q.sgy",
        "compensate --q q.sgy": "out.sgy",
    }
    runs = [
        [qtool(*command.split(), line(size), output=output) for command, output in jobs.items()]
        for size in (400, 4000)
    ]
    for (command, output), small, large in zip(jobs.items(), *runs, strict=True):
        yield [
            f"400 MB and 4 GB: `{command}{' -o q.sgy' * (output == 'q.sgy')}`",
            f"{small.seconds:.1f} and {large.seconds:.1f} s",
            f"{small.megabytes:.0f} and {large.megabytes:.0f} MB",
        ]


def _scaling(label, runs):
    times = ", ".join(f"{large.seconds / small.seconds:.1f} ×" for small, large in runs)
    memory = "; ".join(
        f"{small.megabytes:.0f} to {large.megabytes:.0f} MB" for small, large in runs
    )
    return [f"Ten times the traces: {label}", times, memory]


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("varying.csv").write_text(VARYING_Q)
        Path("job.yaml").write_text("steps: [denoise, estimate, compensate]\n")
        # The transforms come last: a child's peak memory starts from its parent's.
        parts = copy_rows, speed_rows, thread_rows, scaling_rows, memory_rows, transforms.rows
        rows = [print(*row, sep=" | ", flush=True) or row for part in parts for row in part()]
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    processor = re.search(r"model name\s*: (.*)", info)
    name = processor[1] if processor else platform.machine()
    machine = f"{name}, {available_cores()} cores, Python {platform.python_version()}"
    table = markdown_table(["Job", "Result", "Time and peak memory"], rows)
    replace_generated("performance.md", f"Measured on {machine}.\n\n{table}")


if __name__ == "__main__":
    main()
