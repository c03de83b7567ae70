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
def test_a_pages_examples_run(page, furnished):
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


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_and_anchor_leads_somewhere():
    dead = []
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                dead.append(f"{page.name}: {name}#{anchor}")
    assert dead == []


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
