"""The page that --report asks for."""

import shlex
import sys

from qtool.cli.console import Console
from qtool.io.outputs import Outputs
from qtool.reporting import Report
from qtool.show.findings import Findings
from qtool.show.outcome import Result
from qtool.show.report.page import RunLog, page_parts


class Page:
    """A report that is being made. Its file is claimed at the start, and it takes what the console
    is told from then on."""

    def __init__(self, path: str, outputs: Outputs, console: Report) -> None:
        assert isinstance(console, Console)
        self.output = outputs.open(path)
        self.console = console
        self._earlier = len(console.notes)

    def write(self, findings: Findings | None, result: Result, yaml: str) -> None:
        """`yaml` repeats what was done."""

        log = RunLog(
            result=result,
            command=shlex.join(["qtool", *sys.argv[1:]]),
            yaml=yaml,
            notes=self.console.notes[self._earlier :],
        )
        for part in page_parts(findings, log):
            self.output.write(part)
        self.console.note(f"Wrote the report {self.output.name}.")
