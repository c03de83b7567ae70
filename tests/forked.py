"""Run the command line in a process forked from one that has the libraries loaded.

That spares each test the second or so of imports. Tests of signals and terminals start the real
program instead.
"""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.warm"])


def _child(words, cwd, folder):
    from qtool.cli.main import main

    os.chdir(cwd)
    for number, (name, mode) in enumerate([("stdin", "r"), ("stdout", "w"), ("stderr", "w")]):
        with open(Path(folder, name), mode) as file:
            os.dup2(file.fileno(), number)
        setattr(sys, name, open(number, mode, closefd=False))  # noqa: SIM115
    sys.argv = ["qtool", *words]
    main()


def run_forked(words, stdin):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the program sets it, before numpy loads
    os.environ["PYTHONPATH"] = str(Path(__file__).parent.parent)  # the server finds `tests` by it
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stdin").write_bytes(stdin)
        child = _CONTEXT.Process(target=_child, args=(words, os.getcwd(), folder))
        child.start()
        child.join(120)
        child.kill()
        stdout, stderr = (Path(folder, name).read_bytes() for name in ("stdout", "stderr"))
    return SimpleNamespace(returncode=child.exitcode, stdout=stdout, stderr=stderr.decode())
