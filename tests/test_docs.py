import re
from pathlib import Path

import pytest

import qtool
from benchmarks.reference import reference
from qtool.cli.commands import COMMANDS
from tests.conftest import ROOT, run
from tests.examples import blocks, furnish, run_line, shell_lines

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def furnished():
    furnish((ROOT / "sample_data/line.sgy").read_bytes()[: 3600 + 96 * 3244])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, furnished):
    text = page.read_text()
    for line in shell_lines(text):
        run_line(line)
    for code in blocks(text, "python"):
        exec(code, {})
    for job in blocks(text, "yaml"):
        Path("job.yaml").write_text(job)
        run(
            "run job.yaml --print-config"
            if "steps:" in job
            else "compensate -c job.yaml --print-config"
        )
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_the_help_run(name, furnished):
    lines = re.findall(r"^  (qtool .*)", COMMANDS[name].help, re.MULTILINE)
    assert lines
    in_the_manual = {line for page in PAGES for line in shell_lines(page.read_text())}
    for line in lines:
        if line not in in_the_manual:  # those are run with their page
            run_line(line)


@pytest.mark.parametrize(
    ("name", "q"),
    {
        "two-events": 80,
        "two-gates": 80,
        "section": 60,
        "ramp": 60,
        "three-rickers": 60,
        "broadband": 88,
        "cmp": 80,
        "vsp": 72,
    }.items(),
)
def test_each_experiments_config_finds_its_q(name, q, furnished):
    run_line(f"qtool synth -c configs/{name}.yaml | qtool estimate -c configs/{name}.yaml > q.csv")
    inv_q = sorted(qtool.read_q("q.csv").inv_q)
    assert q * inv_q[len(inv_q) // 2] == pytest.approx(1, abs=0.2)


def test_the_options_page_is_current():
    assert reference() in (ROOT / "docs/options.md").read_text(), "run make docs"
