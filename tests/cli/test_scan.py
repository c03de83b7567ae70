import os
from pathlib import Path

import numpy as np
import pytest

import qtool
from tests.conftest import run
from tests.show.test_page import parts


@pytest.mark.parametrize(
    ("command", "name", "values"),
    [
        ("compensate", "q", ["60", "auto"]),
        ("compensate", "gain-limit", ["3", "20"]),
        ("denoise", "filter-length", ["2", "6"]),
        ("denoise --method lowrank", "rank", ["1", "3"]),
    ],
)
def test_each_panel_is_what_that_flag_gives(command, name, values):
    run("synth --traces 64 --samples 400 --snr-db 10 -o in.sgy")
    done = run(f"{command} in.sgy --scan {name}={','.join(values)} --report qc.html --plot qc.png")
    assert (done.stdout, sorted(os.listdir())) == (b"", ["in.sgy", "qc.html", "qc.png"])
    for value, panel in zip(values, parts()[1][0][1:], strict=True):
        method = "--method broadband" * (name == "q")  # a scan keeps the method in use
        run(f"{command} in.sgy --{name} {value} {method} -o out.sgy")
        np.testing.assert_allclose(panel, qtool.read("out.sgy").data, 2e-3, 1e-5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compensate --scan gainlimit=1,2 --plot a.png", "Did you mean 'gain-limit'"),
        ("compensate --scan q=60,-4 --plot a.png", "--scan q '-4'"),
        ("compensate --scan q --plot a.png", "NAME=A,B"),
        ("compensate --scan output=a,b --plot a.png", "no option that can be scanned"),
        ("compensate --scan q=60,90", "--plot"),
        ("denoise --scan rank=2,4 --plot a.png", "belongs to lowrank"),
        ("denoise --scan seed=1,2,3,4,5,6,7,8,9 --plot a.png", "limit of 8"),
    ],
)
def test_a_bad_scan_is_refused_before_the_input_is_opened(words, message):
    assert message in run(f"{words} absent.sgy", status=2).stderr


def test_only_the_middle_of_a_vast_file_is_read():
    run("synth --traces 400 --samples 1500 --snr-db 20 -o in.sgy")
    raw, count = Path("in.sgy").read_bytes(), 4_000_000
    with open("vast.sgy", "wb") as file:  # sparse
        file.write(raw)
        file.seek(3600 + 6240 * (count // 2 - 200))
        file.write(raw[3600:])
        file.truncate(3600 + 6240 * count)
    done = run("compensate vast.sgy --geometry line --scan q=60,90 --report qc.html -o out.sgy")
    os.unlink("vast.sgy")
    assert "Looked only at traces" in done.stderr
    assert "--output is not written" in done.stderr
    np.testing.assert_allclose(parts()[1][0][0], qtool.read("in.sgy").data[39:359], 1e-3, 1e-7)
