"""Tables and parameter files, as people save them."""

from pathlib import Path

import numpy as np
import pytest

import qtool
from qtool.io.tables.exports import exported_sheet
from qtool.io.tables.first_breaks import read_first_breaks
from qtool.io.tables.horizons import read_surfaces
from qtool.io.tables.qtables import csv_text
from qtool.io.tables.velocities import read_velocities
from qtool.options.yamltree import parse_yaml, read_yaml
from tests.conftest import run

CLEAN = "t_top,t_base,q\n0,1.25,60.5\n1.25,3,120\n"


@pytest.mark.parametrize(
    "raw",
    [
        *(
            ("Été 2020\n" + CLEAN).encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", "   ").encode(),
        CLEAN.replace("\n", "\n,,\n\n").upper().encode(),
        b'Q,"Note, if any",T Base (ms),T Top (ms)\n120,"a, b",3000,1250\n60.5,,1250,0',
        b"t_top,t_base,q\n(ms),(ms),-\n0,1250,60.5\n1250,3000,120\n",
    ],
    ids=range(12),
)
def test_a_q_table_reads_alike_however_it_was_saved(raw):
    Path("q.csv").write_bytes(raw)
    table = qtool.read_q("q.csv")
    assert sorted(zip(table.t_top, table.t_base, table.q, strict=True)) == [
        (0, 1.25, 60.5),
        (1.25, 3, 120),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,q\n0,5,60\n", "line 2: 3 cells under 2 columns"),
        ('time,q\n1,"1,200"\n', "line 2: q is '1,200', where the comma may mark"),
        ("time,q\n0,50\n#REF!,60\n", "line 3: time is"),
        ("t_top,t_base,q\n,1,60\n", "line 2: this row has no t_top"),
        ("time,q\n1,high\n", "line 2: q is 'high'"),
        ("time,q\n\n1,-4\n", "line 3: Q must be above 0"),
        ("time,q,Q\n1,2,3\n", "two columns both mean q"),
        ("time,q\n1,50\n1,60\n", "line 3: this time is given twice"),
        ("time,q\n" + "1" * 30_000, "limit of 20,000 characters"),
        ("time,q" + "\n" * 5_000_001, "limit of 5,000,000 rows"),
    ],
    ids=range(10),
)
def test_an_ambiguous_table_is_refused_with_its_line(text, message):
    Path("q.csv").write_text(text)
    with pytest.raises(qtool.DataError) as refusal:
        qtool.read_q("q.csv")
    assert message in str(refusal.value)


def test_an_exported_horizon_with_nulls_comments_and_milliseconds():
    Path("top.txt").write_text("# Top Chalk\n1 1 500\n1 2 -999.25\n1 3 540\n\n2 1 600\n2 3 640\n")
    where = {"inline": np.array([1.0, 2]), "crossline": np.array([2.0, 3])}
    (surface,) = read_surfaces("top.txt", where, (0, 3), [])
    assert surface.at(where) == pytest.approx([0.52, 0.64])


def test_yaml_values_keep_the_meaning_that_was_typed():
    Path("job.yaml").write_bytes(
        "# Été\r\nEstimate:\r\n  Band: 10:50\r\n  radius: 010\r\n  window: 2e-1\r\n".encode(
            "utf-16"
        )
    )
    printed = run("estimate -c job.yaml --print-config").stdout.decode()
    assert all(line in printed for line in ('band: "10:50"', "radius: 10", "window: 0.2"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 50, "nested deeper"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
            "limit of 20,000",
        ),
        ("a: &a [*a]", "no anchor"),
        ("a: !!python/name:os.getcwd ''", "means nothing here"),
    ],
    ids=range(4),
)
def test_yaml_past_its_limits_is_refused(text, message):
    with pytest.raises(qtool.UsageError, match=message):
        parse_yaml(text, "job.yaml")


def test_yaml_merges_several_anchors_and_the_earlier_rules():
    text = "a: &a {q: 1, x: 1}\nb: &b {q: 2, y: 2, z: 2}\nc:\n  z: 3\n  <<: [*a, *b]\n"
    merged = parse_yaml(text, "job.yaml").value["c"].value
    assert {key: node.value for key, node in merged.items()} == dict(
        zip("qxyz", "1123", strict=True)
    )
    with pytest.raises(qtool.UsageError, match="line 2: << takes a section's alias"):
        parse_yaml("a: &a 1\nb: {<<: [*a]}", "job.yaml")


def test_a_huge_parameter_file_is_refused_unread():
    with open("job.yaml", "wb") as file:
        file.truncate(1 << 32)
    with pytest.raises(qtool.UsageError, match="larger than the limit"):
        read_yaml("job.yaml")


def test_names_stay_text_in_a_csv_and_in_a_textual_header():
    assert csv_text({"flag": np.array(["=1+1", 'a,"b'], object)}) == 'flag\n\'=1+1\n"a,""b"\n'
    Path("q\n€.csv").write_text(CLEAN)
    header = (
        run("compensate --q", "q\n€.csv", stdin=run("synth events").stdout)
        .stdout[:3200]
        .decode("cp037")
    )
    assert "q??.csv" in header
    assert header.isprintable()


@pytest.mark.parametrize("filler", ["\n", " \n", "#\n", ",,\n"])
@pytest.mark.parametrize("top", ["", "# 1: x", "# BEGIN HEADER"])
def test_many_empty_lines_do_not_stall_the_search_for_an_export(top, filler):
    text = f"{top}\n{filler * 30_000}time,q\n1,50\n"
    assert exported_sheet(text, "q.csv", []) is None


def test_huge_numbers_in_a_place_column_are_refused_before_any_arithmetic():
    where = {key: np.arange(3.0) for key in ("trace", "cdp", "inline", "crossline", "x", "y")}
    Path("v.txt").write_text("inline,crossline,time,velocity\ninf,70,0,1500\ninf,70,2,2500\n")
    Path("b.txt").write_text("depth,time\n1e308,0.1\n1.1e308,0.2\n")
    with np.errstate(all="raise"):
        with pytest.raises(qtool.DataError, match="line 2: no usable inline"):
            read_velocities("v.txt", where, (0, 3), [])
        with pytest.raises(qtool.DataError, match="line 2: no usable depth"):
            read_first_breaks("b.txt", where, np.arange(3.0), (0, 1), [])
