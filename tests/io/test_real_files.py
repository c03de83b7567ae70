"""Trace files as they are really written, read as the standard means them."""

import json
import re
import struct
from pathlib import Path

import numpy as np
import pytest
import segyio

import qtool
from tests.conftest import run
from tests.helpers import ibm_word, relative_error, segy_bytes, su_bytes, white

pytestmark = pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")
ROW, COL = np.divmod(np.arange(96), 12)
CUBE = {(189, "i"): ROW + 101, (193, "i"): COL + 201}
DATA = qtool.synth("strata", traces=96, samples=300, snr_db=10).data


def read(raw, **overrides):
    Path("in.sgy").write_bytes(raw)
    return qtool.read("in.sgy", **overrides)


def info(raw):
    return json.loads(run("info --json", stdin=raw).stdout)


@pytest.mark.parametrize("how", ["no numbers", "fill", "auxiliary"])
def test_what_is_not_signal_touches_no_neighbour_and_passes_unchanged(how):
    dead = np.isin(np.arange(96), [0, 1, 12, 40, 94, 95])
    holes = np.where(dead[:, None], 0, DATA)
    data, words = {
        "no numbers": (holes, {key: values * ~dead for key, values in CUBE.items()}),
        "fill": (np.where(dead[:, None], 1e30, DATA), CUBE),
        "auxiliary": (
            np.where(dead[:, None], 500 * white(96, 300), DATA),
            CUBE | {(29, "h"): 1 + 5 * dead},
        ),
    }[how]
    clean, section = read(segy_bytes(holes, words=CUBE)), read(segy_bytes(data, words=words))
    for process in (qtool.denoise, lambda given: qtool.compensate(given, q=80)):
        result = process(section).data
        assert relative_error(result[~dead], process(clean).data[~dead]) < 1e-5
        assert np.array_equal(result[dead], section.data[dead])
    facts = info(segy_bytes(data, words=words))
    assert (facts["dead_traces"], facts["geometry"]["kind"]) == (6, "cube")
    assert facts["amplitude"]["max"] == pytest.approx(holes.max())


def test_unnumbered_traces_of_a_ragged_cube_are_kept():
    kept = np.r_[0:30, 33:96]
    words = {key: (values * (np.arange(96) % 17 > 1))[kept] for key, values in CUBE.items()}
    raw = segy_bytes(DATA[kept], words=words)
    assert "12 traces with no line numbers" in info(raw)["geometry"]["description"]
    assert qtool.denoise(read(raw)).data.shape == (93, 300)


@pytest.mark.parametrize("places", [(5, 21), (17, 13), (181, 185)])
def test_line_numbers_in_other_bytes(places):
    words = {(byte, "i"): values for byte, values in zip(places, CUBE.values(), strict=True)}
    geometry = info(segy_bytes(DATA, words=words))["geometry"]
    assert (geometry["kind"], geometry["rows"], geometry["columns"]) == ("cube", 8, 12)


def test_streamers_part_a_shot():
    words = {(9, "i"): ROW // 4 + 1, (13, "i"): COL + 1, (37, "i"): 200 + 25 * COL, (21, "i"): 0}
    assert info(segy_bytes(DATA, words=words))["geometry"]["rows"] == 8


@pytest.mark.parametrize("kind", ["ieee", "ibm"])
def test_coordinates_that_are_floats(kind):
    x, y = 788937 + 110 * COL, 938845 + 110 * ROW
    words = {(181, "f"): x, (185, "f"): y}
    if kind == "ibm":
        words = {(byte, "I"): [ibm_word(v) for v in values] for (byte, _), values in words.items()}
    for overrides in ({}, {"key": f"x=181:{kind},y=185:{kind}"}):
        assert np.array_equal(read(segy_bytes(DATA, words=words), **overrides).header("x"), x)


def test_the_first_extra_header_overrules_and_changes_byte_order():
    extra = bytes(160) + struct.pack(">d", 2100.5) + bytes(64) + b"SEG00001"
    raw = segy_bytes(
        DATA[:3], revision=2, binary={(3507, "I"): 1}, extra=extra, words={(181, "i"): 7}
    )
    assert read(raw, key="y=401:double").header("y")[0] == 2100.5
    qtool.write("little.sgy", read(raw), output_endian="little")
    assert qtool.read("little.sgy").header("x")[0] == 2100.5


def test_a_change_of_byte_order_swaps_each_field_at_its_own_width():
    words = {(219, "h"): 1, (221, "h"): 2, (223, "h"): 3, (233, "8s"): b"SEG00000"}
    raw = bytearray(segy_bytes(DATA[:2], revision=2, binary={(3509, "h"): 513}, words=words))
    raw[3501] = 1
    qtool.write("out.sgy", read(raw), output_endian="little")
    out = Path("out.sgy").read_bytes()
    assert struct.unpack_from("<hh", out, 3506) == (0, 513)
    assert struct.unpack_from("<I", out, 3296) == (0x01020304,)
    assert struct.unpack_from("<hhh8x8s", out, 3818) == (1, 2, 3, b"SEG00000")


def test_weights_scale_integers_and_an_unsigned_offset_is_no_signal():
    weights = 10 + np.arange(96) % 3
    raw = segy_bytes(np.rint(DATA * 2.0 ** weights[:, None]), code=3, words={(169, "h"): weights})
    qtool.write("out.sgy", read(raw))
    assert qtool.read("out.sgy").data == pytest.approx(DATA, abs=1e-3)
    assert not qtool.read("out.sgy").header("TraceWeightingFactor").any()
    counts = np.rint(5000 * DATA)
    assert np.array_equal(read(segy_bytes(counts + 32768, code=11)).data, counts)


def test_depths_in_feet_with_gaps():
    raw = segy_bytes(DATA, binary={(3255, "h"): 2}, words={(61, "i"): 984 * (COL % 5 > 0)})
    summary = run("compensate --q 80 --water-bottom header -o out.sgy", stdin=raw).stderr
    assert "Water bottom: 0.400 s" in summary
    assert info(raw)["length_unit"] == "ft"


def test_the_time_scalar_applies_to_mutes_and_statics_on_the_way_to_su():
    words = {(215, "h"): -10, (113, "h"): 2500, (103, "h"): -120}
    qtool.write("out.su", read(segy_bytes(DATA[:2], words=words)))
    again = qtool.read("out.su")
    assert (again.header("MuteTimeEND")[0], again.header("TotalStaticApplied")[0]) == (250, -12)


PLACED = CUBE | {(181, "i"): 500000 + 25 * COL, (185, "i"): 6000000 + 25 * ROW}


def as_segyread_writes(endian, traces=96):
    """On a little-endian machine: "<" is the plain build, and ">" the XDR one."""
    swapped = {key: np.array(values[:traces], ">i4").view("<i4") for key, values in PLACED.items()}
    return su_bytes(DATA[:traces], endian, words=swapped)


def tails(raw, traces):
    return np.frombuffer(raw, np.uint8)[-traces * 1440 :].reshape(traces, -1)[:, 180:240]


@pytest.mark.parametrize("traces", [96, 1])
@pytest.mark.parametrize(("endian", "name"), [("<", "little"), (">", "big")])
def test_line_numbers_survive_segyread_and_segywrite_of_either_build(endian, name, traces):
    stream = as_segyread_writes(endian, traces)
    segy = segy_bytes(DATA[:traces], words={key: values[:traces] for key, values in PLACED.items()})
    for given in (stream, segy, as_segyread_writes("<" if endian == ">" else ">", traces)):
        qtool.write("out.sgy", read(given))
        qtool.write("out.su", read(given), output_endian=name)
        assert np.array_equal(tails(Path("out.sgy").read_bytes(), traces), tails(segy, traces))
        # Either build of segywrite copies these bytes as they are.
        assert np.array_equal(tails(Path("out.su").read_bytes(), traces), tails(segy, traces))
        qtool.write("again.sgy", qtool.read("out.su"))
        assert np.array_equal(tails(Path("again.sgy").read_bytes(), traces), tails(segy, traces))


@pytest.mark.parametrize(("endian", "name"), [("<", "big"), (">", "little")])
def test_the_floats_of_su_itself_are_kept(endian, name):
    stream = su_bytes(DATA, endian, words={(181, "f"): 0.004, (189, "f"): 12.5})
    qtool.write("out.su", read(stream), output_endian=name)
    floats = tails(Path("out.su").read_bytes(), 96)[0, :12].view(">f4" if name == "big" else "<f4")
    assert floats.tolist() == pytest.approx([0.004, 0, 12.5])


def test_little_endian_segy_always_carries_the_mark():
    for given in (su_bytes(DATA, "<"), segy_bytes(DATA), segy_bytes(DATA, endian="<")):
        qtool.write("out.sgy", read(given), output_endian="little")
        assert Path("out.sgy").read_bytes()[3296:3300] == bytes([4, 3, 2, 1])


def test_a_junk_offset_is_named_and_makes_no_gathers():
    junk = np.random.default_rng(0).integers(-(2**31), 2**31, 96)
    found = info(segy_bytes(DATA, words={(37, "i"): junk, (21, "i"): np.arange(96)}))
    assert "offset word (byte 37) holds junk" in found["warnings"][0]
    assert "2-D line" in found["geometry"]["description"]


@pytest.mark.parametrize("endian", "<>")
def test_su_with_line_numbers_in_its_own_byte_order_is_read_too(endian):
    section = read(su_bytes(DATA, endian, words=PLACED))
    assert np.array_equal(section.header("crossline"), COL + 201)


@pytest.mark.parametrize("code", [3, 11])
def test_integers_labelled_with_the_wrong_sign(code):
    counts = np.rint(5000 * DATA)
    true = 11 if code == 3 else 3
    raw = segy_bytes(counts + 32768 * (true == 11), code=true, binary={(3225, "H"): code})
    assert np.array_equal(read(raw).data, counts)
    assert "wrap round" in info(raw)["warnings"][0]


def test_a_cube_in_no_order_is_denoised_as_a_sorted_one_and_a_line_is_warned_of():
    order = np.random.default_rng(0).permutation(96)
    shuffled = segy_bytes(DATA[order], words={key: values[order] for key, values in CUBE.items()})
    assert "in no order" in info(shuffled)["geometry"]["description"]
    expected = qtool.denoise(read(segy_bytes(DATA, words=CUBE))).data[order]
    assert relative_error(qtool.denoise(read(shuffled)).data, expected) < 1e-4
    line = segy_bytes(DATA[order], words={(21, "i"): order + 1})
    assert "not sorted by CDP" in run("denoise -o out.sgy", stdin=line).stderr


@pytest.mark.parametrize("order", ["by offset", "none"])
def test_gathers_are_known_in_any_order(order):
    offset, cdp = np.divmod(np.arange(9000), 3000)
    rows = np.arange(9000) if order == "by offset" else np.random.default_rng(0).permutation(9000)
    words = {(21, "i"): cdp[rows] + 1, (37, "i"): 100 * offset[rows] + 100}
    Path("in.sgy").write_bytes(segy_bytes(white(9000, 8), words=words))
    assert "bends AVO" in run("compensate in.sgy --q 80 -o out.sgy").stderr


def test_a_towed_source_and_receiver_shorten_the_time_in_water():
    words = {(61, "i"): 4250, (49, "i"): 2000, (41, "i"): -1400, (69, "h"): -100}
    summary = run(
        "compensate --q 80 --water-bottom header -o o.sgy", stdin=segy_bytes(DATA, words=words)
    )
    assert "Water bottom: 0.034 s" in summary.stderr


def test_a_count_that_wrapped_is_named_with_advice_that_works():
    raw = su_bytes(white(1, 1), words={(115, "H"): 4464})
    raw = b"".join(raw[:240] + trace.tobytes() for trace in white(3, 70000))
    assert "--samples 70000" in run("info", stdin=raw, status=1).stderr
    assert read(raw, samples=70000).data.shape == (3, 70000)


def test_radar_has_readable_times_and_its_own_units():
    qtool.write("in.sgy", qtool.Section(qtool.synth(traces=64, q=60).data, 1e-10))
    summary = run("estimate in.sgy --times 10ns,60ns --band 200MHz:2.5GHz").stderr
    assert re.search(r"10 to 60 ns: Q = [56]\d\.", summary)
    run("stransform in.sgy --freqs 500MHz,1e9 -o f_{freq}.sgy")
    assert len(list(Path().glob("f_*.sgy"))) == 2
    assert "{freq}" in run("stransform in.sgy --freqs 1e9 -o f.sgy", status=1).stderr


def test_outputs_state_true_counts_and_a_real_revision():
    junk = segy_bytes(DATA[:4], revision=64, words={(115, "H"): 77})
    run("compensate --q 80 -o out.sgy", stdin=junk)
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert (file.header[3][115], Path("out.sgy").read_bytes()[3500]) == (300, 1)
    Path("in.sgy").write_bytes(segy_bytes(DATA[:4], revision=2, binary={(3513, "Q"): 4}))
    run("stransform in.sgy --freqs 20,30 -o out.sgy")
    assert struct.unpack_from(">Q", Path("out.sgy").read_bytes(), 3512) == (8,)


@pytest.mark.parametrize(
    ("raw", "flag"),
    [
        (segy_bytes(DATA, words={(29, "h"): 25}), "depth-data"),
        (segy_bytes(DATA, text=b"C 1 VERTICAL DOMAIN: DEPTH".ljust(3200)), "depth-data"),
        (
            segy_bytes(DATA, text=b"C 9 Depth min: -1196 max: 0 delta: 1196".ljust(3200)),
            "depth-data",
        ),
        (su_bytes(DATA, words={(29, "h"): 130}), "depth-data"),
        (segy_bytes(np.abs(DATA)), "envelope"),
    ],
    ids=range(5),
)
def test_what_is_no_time_section_is_named_and_gives_no_trusted_q(raw, flag):
    assert info(raw)["domain"] == flag
    assert set(qtool.estimate(read(raw)).flag) <= {flag, "no-signal"}


def test_varying_lengths_and_a_stale_count_are_read():
    section = read(segy_bytes(DATA[:5, :200]) + su_bytes(DATA[5:9], ">"))
    assert np.array_equal(
        section.data, DATA[:9] * ((np.arange(9) > 4)[:, None] | (np.arange(300) < 200))
    )
    stale = segy_bytes(DATA, binary={(3221, "H"): 451}, words={(115, "H"): 451})
    assert np.array_equal(read(stale).data, DATA)


@pytest.mark.parametrize(
    ("raw", "traces"),
    [
        (segy_bytes(DATA)[:26000] + segy_bytes(DATA)[26400:], 15),
        (segy_bytes(DATA, binary={(3225, "H"): 8}), 96),
        (segy_bytes(DATA, words={(117, "H"): 4000 + 4000 * (ROW > 3)}), 96),
    ],
    ids=["bytes lost", "wrong format", "interval changes"],
)
def test_damage_is_refused_with_advice_that_works(raw, traces):
    message = run("denoise -o out.sgy", stdin=raw, status=1).stderr
    advice = re.search(r"--salvage|--sample-format \w+|--dt \w+", message)[0]
    run(f"compensate --q 1e9 --mode amplitude {advice} -o out.sgy", stdin=raw)
    assert qtool.read("out.sgy").data == pytest.approx(DATA[:traces], abs=1e-3)


def test_a_passcal_trace_holds_integers():
    counts = np.rint(1000 * DATA[:1])
    raw = su_bytes(counts, ">", code=2, words={(205, "h"): 1, (229, "i"): 300})
    assert np.array_equal(read(raw).data, counts)


def test_a_vsp_keeps_its_vertical_component_and_leaves_out_the_pilot():
    well = qtool.synth("vsp", traces=40, snr_db=50)
    data = np.concatenate([white(1, well.data.shape[1]), well.data, white(*well.data.shape)])
    words = {
        (29, "h"): np.repeat([6, 12, 13], [1, 40, 40]),
        (41, "f"): np.r_[0, np.tile(np.abs(well.header("depth")), 2)],
    }
    dt = round(well.dt * 1e6)
    mixed = read(segy_bytes(data, dt=dt, binary={(3217, "H"): dt}, words=words))
    assert qtool.estimate(mixed, vsp=True).q == pytest.approx(qtool.estimate(well, vsp=True).q)


def test_phases_refer_to_time_zero_whatever_the_delay():
    delays = np.array([0, 12, 20])
    data = np.cos(2 * np.pi * 25 * (delays[:, None] / 1000 + 0.004 * np.arange(500)) + 0.5)
    raw = segy_bytes(data, words={(109, "h"): delays})
    rows = run("stransform --attribute phase --freqs 25 --times 1", stdin=raw).stdout.split()[1:]
    assert [float(row.split(b",")[-1]) for row in rows] == pytest.approx([0.5] * 3, abs=1e-3)
    run("stransform --attribute phase --freqs 25 -o out.sgy", stdin=raw)
    assert qtool.read("out.sgy").data[:, 250] == pytest.approx([0.5] * 3, abs=1e-3)


def test_info_shows_extended_text():
    raw = segy_bytes(DATA[:2], blocks="((Notes))\r\nShot in fog\r\n".ljust(3200).encode())
    assert b"\nShot in fog" in run("info --text", stdin=raw).stdout
