"""The `qtool` program: its commands, and how it ends."""

import ctypes
import gc
import os
import signal
import sys
import threading
import traceback
import warnings
from contextlib import suppress
from types import ModuleType
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

import qtool
from qtool.cli.commands import COMMANDS
from qtool.cli.console import describe_failure, die_by, say
from qtool.cli.parsing import typer_command

_HELP = """Measure seismic attenuation (Q), remove noise and compensate, on SEG-Y and SU data.

A missing INPUT is stdin and a missing -o is stdout. Times are seconds, or take a suffix: 500ms.

\b
  qtool compensate line.sgy -o sharp.sgy --plot qc.png
  qtool estimate line.sgy --every 0.5 --radius 100 -o q.csv --plot q.png
"""


class Interrupted(BaseException):
    """A signal asked the program to stop."""


def _interrupt(number: int, _: object) -> NoReturn:
    for other in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(other, signal.SIG_IGN)  # let the clean-up finish
    raise Interrupted(number)


def _repeat_lost_interrupt(lost: Any) -> None:
    """Python drops an exception that is raised inside a finalizer, so the signal is sent again."""
    if not isinstance(lost.exc_value, Interrupted):
        return sys.__unraisablehook__(lost)
    signal.signal(lost.exc_value.args[0], _interrupt)
    threading.Timer(0.01, os.kill, (os.getpid(), lost.exc_value.args[0])).start()


def _what_was_written() -> str:
    from qtool.io.outputs import Outputs

    if Outputs.published:
        return "the outputs that were finished are whole, and in place."
    return "no output was replaced. --resume carries on a job from file to file."


def _show_version(asked: bool) -> None:
    if asked:
        from qtool.numerics.compiled import HAS_C_LOOPS

        loops = "in C" if HAS_C_LOOPS else "in numpy, since the C extension is not in use"
        print(f"qtool {qtool.__version__} (inner loops {loops})")
        raise typer.Exit


def make_app() -> TyperGroup:
    """Build the command line, with its commands and their options."""
    app = typer.Typer(
        help=_HELP,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    version = typer.Option(
        "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
    )

    @app.callback()
    def program(_: Annotated[bool, version] = False) -> None:
        pass

    # Only the command that is asked for needs its options built.
    named = COMMANDS.get(sys.argv[1]) if len(sys.argv) > 1 else None
    needed = [named] if named else list(COMMANDS.values())
    group = typer.main.get_command(app)
    assert isinstance(group, TyperGroup)
    for command in needed:
        group.add_command(typer_command(command, COMMANDS))
    return group


def tune_process() -> None:
    """Settings for speed that only the owner of a process may make."""
    # Threads are ours: each runs its libraries on one core.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # pyFFTW's stand-ins for SciPy's and Dask's FFTs load both, which takes a second. We use none.
    sys.modules.setdefault("pyfftw.interfaces", ModuleType("pyfftw.interfaces"))
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    # Left alone, glibc hands each block's buffers back to the kernel and faults them in again.
    with suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        trim_threshold = -1
        mmap_threshold = -3
        mallopt(trim_threshold, 64 << 20)
        mallopt(mmap_threshold, 32 << 20)


def main() -> None:
    """Run the command line, and exit with its status."""
    tune_process()
    if "--debug" not in sys.argv:  # a value that cannot be computed is flagged, in the user's terms
        warnings.filterwarnings("ignore", category=RuntimeWarning, append=True)
    sys.unraisablehook = _repeat_lost_interrupt
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)
    try:
        status = make_app()(prog_name="qtool", standalone_mode=False)
        sys.stdout.flush()
    except Interrupted as stop:
        say(f"error: stopped by {signal.Signals(stop.args[0]).name}; {_what_was_written()}")
        die_by(stop.args[0])
    except Exception as error:
        if "--debug" in sys.argv or getattr(error, "show_traceback", False):
            traceback.print_exc()
        message, status = describe_failure(error)
        say(message)
        with suppress(OSError):  # or a failed stdout complains again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    gc.freeze()  # nothing is left to collect that is worth the wait
    sys.exit(status or 0)
