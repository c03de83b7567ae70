"""The page that --report asks for."""

import shlex
import sys

from qtool.cli.console import Console
from qtool.io.outputs import Outputs
from qtool.reporting import Report
from qtool.show.findings import Findings
from qtool.show.report.page import RunLog, page_parts


class Page:
    """A report that is being made. Its file is claimed at the start, and it takes what the console
    is told from then on."""

    def __init__(self, path: str, outputs: Outputs, console: Report) -> None:
        assert isinstance(console, Console)
        self.output = outputs.open(path)
        self.console = console
        self._earlier = len(console.notes), len(console.warnings)

    def write(self, findings: Findings | None, task: str, yaml: str) -> None:
        """`task` says in a few words what was done, and `yaml` repeats it."""

        log = RunLog(
            task=task,
            command=shlex.join(["qtool", *sys.argv[1:]]),
            yaml=yaml,
            notes=self.console.notes[self._earlier[0] :],
            warnings=self.console.warnings[self._earlier[1] :],
        )
        for part in page_parts(findings, log):
            self.output.write(part)
        self.console.note(f"Wrote the report {self.output.name}.")
