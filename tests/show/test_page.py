import base64
import html
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest

import qtool
from tests.conftest import run
from tests.helpers import segy_bytes, white


def parts(path="qc.html"):
    """The page's description, and the (layers, traces, samples) of each view."""
    text = Path(path).read_text()
    data = json.loads(re.search(r'id="data">(.*?)</script>', text)[1])
    packed = iter(re.findall(r'class="samples">(.*?)</script>', text))
    views = [
        np.array(
            [
                np.frombuffer(base64.b64decode(next(packed)), "<f2").reshape(len(own), -1)
                * 2.0 ** np.array(own)[:, None]
                for own in view["exponents"]
            ]
        )
        for view in data["views"]
    ]
    return data, views


def shown(name, path="qc.html"):
    return html.unescape(re.search(f'id="{name}">(.*?)</pre>', Path(path).read_text(), re.S)[1])


def assert_shows(*names):
    data, views = parts()
    files = np.array([qtool.read(name).data for name in names])
    for view, layers in zip(data["views"], views, strict=True):
        np.testing.assert_allclose(layers, files[:, np.array(view["traces"]) - 1], 1e-3, 1e-7)
    return data


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("command", ["compensate --q 90", "denoise"])
def test_the_page_holds_what_was_read_and_written(command, piped):
    run("synth --lines 9 --traces 40 --samples 1300 --snr-db 10 -o in.sgy")
    if piped:
        done = run(f"{command} --report qc.html", stdin=Path("in.sgy").read_bytes())
        Path("out.sgy").write_bytes(done.stdout)
    else:
        run(f"{command} in.sgy -o out.sgy --report qc.html")
    labels = [view["label"] for view in assert_shows("in.sgy", "out.sgy")["views"]]
    assert {f"Inline {line}" for line in range(1, 10)} < set(labels)
    assert run(f"{command} in.sgy").stdout == Path("out.sgy").read_bytes()


def test_a_workflow_shows_its_input_its_last_result_and_its_q_and_can_be_repeated():
    run("synth --traces 80 --snr-db 10 -o in.sgy")
    Path("job.yaml").write_text("steps: [estimate, denoise, compensate]")
    run("run job.yaml in.sgy -o out.sgy --report {name}.html")
    os.rename("in.html", "qc.html")
    (function,) = assert_shows("in.sgy", "out.sgy")["q"]["functions"]
    assert abs(function["invQ"][0] - 1 / 80) < 3 * function["sd"][0]
    os.rename("out.sgy", "first.sgy")
    Path("again.yaml").write_text(shown("yaml"))
    run("run again.yaml")
    assert Path("out.sgy").read_bytes() == Path("first.sgy").read_bytes()


def test_its_yaml_repeats_the_run_and_a_quiet_one_keeps_its_warnings():
    run("synth cmp -o in.sgy")
    run("compensate in.sgy --q 70 --pivot 20 --quiet -o out.sgy --report qc.html")
    assert re.search("<li>in.sgy holds gathers", Path("qc.html").read_text())
    assert parts()[0]["q"]["functions"][0]["invQ"] == [pytest.approx(1 / 70, 1e-4)]
    assert shown("command").startswith("qtool compensate in.sgy --q 70")
    os.rename("out.sgy", "first.sgy")
    Path("again.yaml").write_text(shown("yaml"))
    run("compensate -c again.yaml")
    assert Path("out.sgy").read_bytes() == Path("first.sgy").read_bytes()


@pytest.mark.parametrize("shape", [(4000, 1000), (150, 30_000)])
def test_its_size_has_a_bound(shape):
    Path("in.sgy").write_bytes(segy_bytes(white(*shape)))
    run("compensate in.sgy --q 5000 --mode amplitude -o out.sgy --report qc.html")
    assert 3e6 < Path("qc.html").stat().st_size < 10e6
    assert np.ptp(parts()[0]["views"][0]["traces"]) > 0.95 * shape[0]


def test_no_text_of_a_file_becomes_markup():
    name = "<b>$title&.sgy"
    Path(name).write_bytes(segy_bytes(white(9, 99), text=b"C 1 </pre><b>".ljust(3200)))
    Path("q.csv").write_text("t_top,t_base,q,flag\n0,.2,80,ok\n.2,1,90,</script><b>\n")
    run("compensate --q q.csv -o out.sgy --report qc.html", name)
    assert "<b>" not in Path("qc.html").read_text()
    assert shown("header").startswith("C 1 </pre><b>")
    assert name in shown("yaml")
