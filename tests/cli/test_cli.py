import json
import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest

import qtool
from qtool.cli.commands import COMMANDS
from tests.conftest import QTOOL, run
from tests.helpers import segy_bytes, white


@pytest.fixture(autouse=True)
def line(in_a_scratch_folder):
    Path("in.sgy").write_bytes(segy_bytes(white(20, 300)))


def test_help_imports_no_numerical_library():
    for words in (["--help"], ["estimate", "--help"], ["--version"]):
        command = [sys.executable, "-X", "importtime", *QTOOL[1:], *words]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert "qtool.cli" in done.stderr
        assert not {"numpy", "scipy", "segyio"} & {
            line.split()[-1] for line in done.stderr.splitlines()
        }


def test_a_job_with_a_given_q_loads_no_heavy_library():
    words = ["compensate", "in.sgy", "--q", "80", "-o", "out.sgy"]
    command = [sys.executable, "-X", "importtime", *QTOOL[1:], *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split()[-1] for line in done.stderr.splitlines() if line}
    assert "qtool.commands.compensate" in loaded
    assert not loaded & {"dask", "matplotlib", "scipy", "yaml"}


def test_the_shell_completes_flags_and_choices():
    for words, wanted in (
        ("qtool compensate --ga", "--gain-limit"),
        ("qtool compensate --mode ph", "phase"),
    ):
        asked = {
            "_QTOOL_COMPLETE": "complete_bash",
            "COMP_WORDS": words,
            "COMP_CWORD": str(words.count(" ")),
        }
        done = subprocess.run(QTOOL, env=os.environ | asked, capture_output=True, text=True)
        assert done.stdout.split() == [wanted]


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("compensate absent.sgy --q 50", 1, "absent.sgy: No such file"),
        ("compensate empty.sgy --q 50", 1, "empty"),
        ("compensate cut.sgy --q 50", 1, "--salvage keeps the 19 whole traces"),
        ("compensate notes.sgy --q 50", 1, "not SEG-Y or SU"),
        ("compensate in.sgy --forward", 2, "not used by --method broadband"),
        ("compensate in.sgy --q 0", 2, "must be above 0"),
        ("compensate in.sgy --q -5", 2, "must be above 0"),
        ("compensate in.sgy --q in.sgy", 1, "must be above 0 throughout"),
        ("compensate in.sgy --q 50 --start 500", 2, "write 500ms"),
        ("compensate in.sgy --q 50 --plot qc.gif", 2, ".png, .pdf or .svg"),
        ("compensate in.sgy --q 50 --gain", 2, "--gain-limit"),
        ("estimate in.sgy --band 10:200", 2, "past the Nyquist"),
        ("estimate in.sgy --times 0.2,3", 2, "outside the record"),
        ("estimate in.sgy --times 0.2,1 --every 0.5", 2, "only one of"),
    ],
)
def test_bad_input_gets_one_message_and_spares_an_earlier_output(command, status, message):
    Path("empty.sgy").touch()
    Path("cut.sgy").write_bytes(Path("in.sgy").read_bytes()[:-100])
    Path("notes.sgy").write_text("Meeting notes, not traces.\n" * 400)
    Path("out.sgy").write_text("earlier")
    before = sorted(os.listdir())
    errors = run(command, "-o", "out.sgy", "--quiet", status=status).stderr
    assert errors.count("error:") == 1
    assert message in errors
    assert Path("out.sgy").read_text() == "earlier"
    assert sorted(os.listdir()) == before


def test_traces_are_neither_written_to_nor_awaited_from_a_terminal():
    _, terminal = pty.openpty()
    for words, streams in (
        (["in.sgy"], {"stdout": terminal}),
        (["-o", "x.sgy"], {"stdin": terminal}),
    ):
        command = [*QTOOL, "compensate", "--q", "50", *words]
        assert (
            subprocess.run(command, stderr=subprocess.PIPE, timeout=60, **streams).returncode == 2
        )


def test_a_progress_bar_shows_on_a_terminal_only():
    screen, terminal = pty.openpty()
    command = [*QTOOL, "compensate", "in.sgy", "--q", "50", "-o", "x.sgy"]
    subprocess.run(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}, check=True)
    assert b"Compensating" in os.read(screen, 4096)
    assert "Compensating" not in run("compensate in.sgy --q 50 -o x.sgy").stderr
    assert run("compensate in.sgy --q 50 --mode phase -o x.sgy --quiet").stderr == ""


def test_a_flag_beats_the_file_and_paths_are_relative_to_it():
    Path("job").mkdir()
    Path("job/q.csv").write_text("time,q\n0,70\n")
    Path("job/job.yaml").write_text("compensate:\n  q: q.csv\n  gain-limit: 1e1\n  mode: phase\n")
    run("compensate in.sgy -c job/job.yaml --mode both -o out.sgy")
    expected = qtool.compensate(qtool.read("in.sgy"), q=70, gain_limit=10).data
    assert qtool.read("out.sgy").data == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "command",
    [
        "estimate --band 10:50 --times 200ms,1 --key cdp=9",
        "compensate --q 80 --no-keep-mutes",
        "synth layers",
    ],
)
def test_the_printed_config_gives_the_same_options_again(command):
    printed = run(command, "--print-config").stdout
    Path("job.yaml").write_bytes(printed)
    assert run(command.split()[0], "-c", "job.yaml", "--print-config").stdout == printed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "compensate:\n  q: 50\n  gain_limt: 3\n",
            "line 3: unknown key 'gain_limt'. Did you mean 'gain_limit'",
        ),
        ("compensate:\n  f-ref: 50\n  f_ref: 3\n", "line 3: 'f_ref' is repeated from line 2"),
        ("compensat:\n  q: 50\n", "Did you mean 'compensate'"),
        ("gain_limit: 50\n", "Indent it under `compensate:`"),
        ("compensate:\n  q: 50\n  pivot: high\n", "line 3: pivot 'high': not a number"),
    ],
)
def test_a_mistake_in_yaml_is_named_with_its_line(text, message):
    Path("job.yaml").write_text(text)
    assert message in run("compensate in.sgy -c job.yaml", status=2).stderr


def test_estimate_says_what_it_chose_and_warns_of_no_attenuation():
    done = run("estimate", stdin=run("synth strata --q inf --traces 100").stdout)
    assert "windows of 0.40 s" in done.stderr
    assert "no resolvable attenuation" in done.stderr
    assert done.stdout.startswith(b"trace,cdp,inline,crossline,x,y,t_top,t_base,")


def test_info_reports_the_facts():
    data = white(20, 300)
    data[3], data[7, 5] = 0, float("nan")
    facts = json.loads(run("info --json", stdin=segy_bytes(data, "<")).stdout)
    assert (facts["traces"], facts["samples"], facts["dt"]) == (20, 300, 0.004)
    assert (facts["endian"], facts["dead_traces"]) == ("little", 1)
    assert facts["header_keys"]["CDP"] == {"byte": 21, "min": 100, "max": 119}
    assert "first on trace 8" in facts["warnings"][0]


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("SVG", b"<?xml")])
def test_pictures_take_their_format_from_the_suffix_and_names_stay_text(suffix, start):
    os.rename("in.sgy", r"$\bad{$.sgy")
    run(rf"info $\bad{{$.sgy --plot line.{suffix}")
    assert Path(f"line.{suffix}").read_bytes().startswith(start)


def test_too_many_frequencies_are_refused_with_the_limit():
    traces = run("synth strata --samples 512 --traces 2").stdout
    assert "the limit is 65,536" in run("stransform --df 0.0001", stdin=traces, status=2).stderr


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_lists_each_option_once_and_no_twins(name):
    text = run(f"{name} --help").stdout.decode()
    listed = re.findall(r"^  (?:-\w, )?--([\w-]+)", text.partition("Most used")[2], re.MULTILINE)
    declared = [option.replace("_", "-") for option in COMMANDS[name].options.declared()]
    assert sorted(set(listed) - {"config", "print-config", "help"}) == sorted(declared)
    assert len(listed) == len(set(listed))
    assert "--no-" not in text


def test_the_main_job_ends_with_q_its_trust_the_change_and_the_next_step():
    run("synth --q 80 --traces 96 --snr-db 30 -o line.sgy")
    glance = run("compensate line.sgy -o sharp.sgy").stderr.split("\n\n")[-1]
    assert re.findall(r"^\w+", glance, re.MULTILINE) == ["Start", "Q", "Trust", "Changed", "Next"]
    assert int(re.search(r"\nQ +(\d+)", glance)[1]) == pytest.approx(80, rel=0.1)
    assert "\x1b" not in glance
