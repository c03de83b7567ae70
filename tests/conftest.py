import os
import signal
import sys
import time
from pathlib import Path

import pytest
from hypothesis import settings

from qtool.cli.main import tune_process
from tests.forked import run_forked

tune_process()  # before numpy loads: the tests already run on every core
# A background shell ignores SIGINT, and nohup SIGHUP; qtool would inherit that, and respect it.
for number, handler in (signal.SIGINT, signal.default_int_handler), (signal.SIGHUP, signal.SIG_DFL):
    if signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, handler)
ROOT = Path(__file__).parent.parent
QTOOL = [sys.executable, "-m", "qtool"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field():
    folder = ROOT / os.environ.get("QTOOL_FIELD_DATA", "../shared/data")
    if not (folder / "alaska_31_81.sgy").exists():
        pytest.skip("the field data are absent; QTOOL_FIELD_DATA names their folder")
    return folder.resolve()


def run(command, *more, stdin=b"", status=0):
    """Run qtool as a process. `command` is split at blanks; the result's stderr is text."""
    done = run_forked([*command.split(), *map(str, more)], stdin)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    assert "unexpected" not in done.stderr
    return done


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
