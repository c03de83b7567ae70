"""Find and run the examples of the docs and the help."""

import re
import shlex
import shutil
from pathlib import Path

from tests.forked import run_forked

ROOT = Path(__file__).parent.parent


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def shell_lines(text):
    return [line for block in blocks(text, "sh") for line in block.splitlines()]


def furnish(line):
    """Put the files that examples take for granted into the current folder."""
    for folder in ("configs", "sample_data"):
        shutil.copytree(ROOT / folder, folder, dirs_exist_ok=True)
    for name in ("line", "north", "south", "near", "far"):
        Path(f"{name}.sgy").write_bytes(line)


def run_line(line):
    """Run a pipeline of qtool commands, with < and >."""
    passed = b""
    for command in line.split(" | "):
        program, *words = shlex.split(command)
        ends = {mark: words[words.index(mark) + 1] for mark in "<>" if mark in words}
        words = words[: min((words.index(mark) for mark in ends), default=None)]
        assert program == "qtool"
        done = run_forked(words, Path(ends["<"]).read_bytes() if "<" in ends else passed)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        passed = done.stdout
        if ">" in ends:
            Path(ends[">"]).write_bytes(passed)
