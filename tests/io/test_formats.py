"""Reading and writing SEG-Y and SU, as they are and as they go wrong."""

import json
import os
import struct
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import qtool
from qtool.io.opening.reader import open_input
from qtool.io.traces import samples
from qtool.io.traces.layout import Block
from qtool.options.common import Reading
from tests.conftest import run
from tests.helpers import FORMATS, segy_bytes, su_bytes, white

DATA = np.arange(7 * 30).reshape(7, 30) % 101
TEXT = "((SEG: Stanza)) Notes".ljust(3200).encode("cp037")
END = "((SEG: EndText))".ljust(3200).encode("cp037")


def read(raw, piped=False, **overrides):
    """The traces and the warnings, from a file or streamed from a named pipe."""
    path, warnings = Path("in.bin"), []
    path.unlink(missing_ok=True)

    def feed():
        with suppress(BrokenPipeError):
            path.write_bytes(raw)

    if piped:
        os.mkfifo(path)
        threading.Thread(target=feed, daemon=True).start()
    else:
        feed()
    with open_input(str(path), Reading(**overrides), warnings) as source:
        if hasattr(source, "count"):
            return source.read(0, source.count), " ".join(warnings)
        blocks = [source.decoder.block(*task) for task in source.records(3)]
        return Block.join(blocks), " ".join(warnings)


either_way = pytest.mark.parametrize("piped", [False, True], ids=["file", "pipe"])


@either_way
@pytest.mark.parametrize("endian", "><")
@pytest.mark.parametrize("code", FORMATS)
def test_every_format_order_and_revision_reads_alike(code, endian, piped):
    data = DATA - 50 * (code not in (10, 11, 12, 15, 16))
    for revision in (0, 1, 2):
        block, warnings = read(segy_bytes(data, endian, code, revision), piped)
        assert (block.data == data).all()
        assert (block.layout.dt, list(block.key("cdp")), warnings) == (
            0.004,
            list(range(100, 107)),
            "",
        )


@either_way
@pytest.mark.parametrize(
    ("spoiling", "warning"),
    [
        ({"binary": {(3217, "H"): 0}}, ""),
        ({"dt": 0}, ""),
        ({"binary": {(3221, "H"): 0}}, "--samples"),
        ({"binary": {(3221, "H"): 75}}, "--samples"),
        ({"words": {(115, "H"): 44}}, "--samples"),
        ({"blocks": TEXT + END, "binary": {(3505, "h"): -1}}, ""),
        ({"blocks": TEXT * 2, "binary": {(3505, "h"): 0}}, "extended"),
        ({"binary": {(3505, "h"): 9000}}, "extended"),
        ({"binary": {(3269, "I"): 777, (3507, "I"): 3, (3529, "i"): 2}}, ""),
        ({"revision": 2, "binary": {(3507, "I"): 1}, "extra": bytes(240)}, ""),
        ({"revision": 2, "binary": {(3269, "I"): 30, (3273, "d"): 4000.0, (3217, "H"): 0}}, ""),
        ({"text": b"C 1 ASCII\0\0 with NULs".ljust(3200, b"\0")}, ""),
        ({"words": {(109, "h"): 8, (215, "h"): 77}}, "time scalar"),
    ],
    ids=str,
)
def test_a_file_that_lies_is_read_rightly_and_says_so(spoiling, warning, piped):
    block, warnings = read(segy_bytes(DATA, **spoiling), piped)
    assert (block.data == DATA).all()
    assert block.layout.dt == 0.004
    assert warning in warnings if warning else not warnings


NAN = np.where(np.arange(7)[:, None] == 4, np.nan, DATA)


@either_way
@pytest.mark.parametrize(
    ("raw", "message", "cure"),
    [
        (segy_bytes(DATA, dt=0, binary={(3217, "H"): 0}), "--dt", {"dt": 0.004}),
        (segy_bytes(DATA, dt=2000), "4000 µs in the binary header and 2000", {"dt": 0.004}),
        (su_bytes(DATA, dt=0), "--dt", {"dt": 0.004}),
        (segy_bytes(DATA)[:-9], "trace 7, at byte 5,761", {"salvage": True}),
        (segy_bytes(DATA) + b"junk", "stray bytes", {"salvage": True}),
        (segy_bytes(NAN), "trace 5, sample 1", {"zero_nonfinite": True}),
        (segy_bytes(DATA, binary={(3225, "H"): 4}), "fixed point", {"sample_format": "ieee"}),
        (segy_bytes(DATA)[:3600], "no traces", None),
        (segy_bytes(DATA, blocks=TEXT * 1001), "limit of 1,000", None),
        (
            segy_bytes(DATA[:, :0], revision=2, binary={(3269, "I"): 2**31}),
            "limit of 1,000,000",
            None,
        ),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_refused_with_its_cause_and_cure(raw, message, cure, piped):
    with pytest.raises(qtool.DataError) as refusal:
        read(raw, piped)
    assert message in str(refusal.value)
    if cure:
        assert (read(raw, piped, **cure)[0].data[:4] == DATA[:4]).all()


@either_way
@pytest.mark.parametrize("endian", "><")
@pytest.mark.parametrize(("count", "dt"), [(1028, 4000), (40_000, 50_000), (257, 2056)])
def test_su_byte_order_and_unsigned_words(count, dt, endian, piped):
    block, _ = read(su_bytes(white(3, count), endian, dt), piped)
    assert (block.data == white(3, count)).all()
    assert block.layout.dt == dt / 1e6


def test_unnormalised_ibm_floats_and_mislabelled_ieee_ones():
    words = np.array([[0x42010000, 0x41000000, 0xC276A000]], ">u4").view(np.uint8)
    assert samples.decode(words, 1, ">").tolist() == [[1, 0, -118.625]]
    raw = segy_bytes(white(7, 200), binary={(3225, "H"): 1})
    assert "--sample-format ieee" in read(raw)[1]
    assert (read(raw, sample_format="ieee")[0].data == white(7, 200)).all()


def test_each_delay_and_coordinate_takes_its_own_scalar():
    words = {
        (109, "h"): [-40, 0, 5],
        (215, "h"): [0, 1, 10],
        (181, "i"): 1500,
        (71, "h"): [-100, 0, 10],
    }
    block, _ = read(segy_bytes(DATA[:3], words=words))
    assert list(block.delays) == [-0.04, 0, 0.05]
    assert list(block.location()["x"]) == [15, 1500, 15000]


FLOATS = st.floats(width=32, allow_nan=False, allow_infinity=False, allow_subnormal=False)
SHAPES = st.tuples(st.integers(1, 6), st.integers(1, 50))


@given(
    arrays("f4", SHAPES, elements=FLOATS),
    st.sampled_from(["big", "little"]),
    st.sampled_from(["sgy", "su"]),
)
def test_write_then_read_is_the_identity(data, endian, suffix):
    qtool.write(f"out.{suffix}", qtool.Section(data, 0.002), output_endian=endian)
    again = qtool.read(f"out.{suffix}")
    assert again.data.tobytes() == data.tobytes()
    assert (again.dt, list(again.header("cdp"))) == (0.002, list(range(1, len(data) + 1)))


@given(arrays("f4", (1, 20), elements=FLOATS))
def test_ibm_output_is_the_nearest_ibm_float(data):
    raw = np.empty((1, 80), np.uint8)
    samples.encode(data, 1, ">", raw)
    for word, value in zip(raw.view(">u4")[0].tolist(), data[0].tolist(), strict=True):
        step = 16.0 ** ((word >> 24 & 127) - 64) / 2**24
        assert abs((-1) ** (word >> 31) * (word & 0xFFFFFF) * step - value) <= step / 2
        assert word == 0 or word & 0xF00000


def with_random_headers(endian):
    raw = np.frombuffer(segy_bytes(white(5, 100), endian, 1), np.uint8).copy()
    junk, records = (
        np.random.default_rng(1).integers(0, 256, (6, 240), np.uint8),
        raw[3600:].reshape(5, -1),
    )
    for span in (slice(30, 108), slice(118, 214), slice(216, 240)):
        records[:, span] = junk[0, span]
    raw[3300:3500] = junk[5, :200]
    return raw


@pytest.mark.parametrize("endian", "><")
def test_every_header_byte_is_kept_but_the_format_code_and_free_text_lines(endian):
    before = with_random_headers(endian)
    after = np.frombuffer(run("compensate --q 90", stdin=before.tobytes()).stdout, np.uint8)
    assert (after[3600:].reshape(5, -1)[:, :240] == before[3600:].reshape(5, -1)[:, :240]).all()
    expected = before[:3600].copy()
    expected[3224:3226] = after[3224:3226]
    if endian == "<":
        expected[3296:3300] = [4, 3, 2, 1]  # the mark of the byte order
    assert (after[3200:3600] == expected[3200:]).all()
    assert (after[:160] == before[:160]).all()
    assert "compensate" in after[160:3200].tobytes().decode("cp037")


@pytest.mark.filterwarnings("ignore:.*no sense as integers")  # the headers are random
def test_no_field_is_lost_on_the_way_through_su():
    Path("in.sgy").write_bytes(with_random_headers(">").tobytes())
    qtool.write("via.su", qtool.read("in.sgy"))
    qtool.write("back.sgy", qtool.read("via.su"), output_samples="ibm")
    assert Path("back.sgy").read_bytes()[3600:] == Path("in.sgy").read_bytes()[3600:]
    with segyio.su.open("via.su", ignore_geometry=True, endian="little") as file:
        assert file.header[2][segyio.su.offset] == qtool.read("in.sgy").header("offset")[2]


@either_way
def test_extended_headers_and_a_trailer_are_carried_through(piped):
    raw = segy_bytes(DATA, revision=2, blocks=TEXT, binary={(3529, "i"): 1}) + END
    Path("in.sgy").write_bytes(raw)
    result = (
        run(f"denoise {'-' if piped else 'in.sgy'} -o out.sgy", stdin=raw)
        and Path("out.sgy").read_bytes()
    )
    assert (len(result), result[3600:6800], result[-3200:]) == (len(raw), TEXT, END)
    assert struct.unpack_from(">i", result, 3528) == (1,)


def test_info_names_the_option_that_overrides_each_oddity():
    raw = segy_bytes(white(7, 200), binary={(3225, "H"): 1, (3221, "H"): 0})[:-5]
    warnings = " ".join(json.loads(run("info --json --salvage", stdin=raw).stdout)["warnings"])
    assert all(option in warnings for option in ("--sample-format", "--samples", "truncated"))


@pytest.mark.filterwarnings("ignore::qtool.QtoolWarning")
def test_each_real_file_reads_as_segyio_reads_it_and_writes_as_segyio_can_open(field):
    f3, compared = qtool.read(field / "formats/f3.sgy").data, 0
    for path in sorted([*field.glob("formats/*"), *field.glob("*.sgy")]):
        if path.suffix == ".su":
            with pytest.raises(qtool.DataError, match="--dt"):
                qtool.read(path)
        section = qtool.read(path, **({"dt": 0.004} if path.suffix == ".su" else {}))
        if path.name.startswith(("Format", "f3-lsb")):
            assert (section.data == f3).all(), path
        endian = "little" if "lsb" in path.name else "big"
        if not path.name.startswith(("Format7", "stanzas-unknown", "trace-header", "rotated")):
            opener = segyio.su.open if path.suffix == ".su" else segyio.open
            with opener(path, ignore_geometry=True, endian=endian) as file:
                assert (section.data == file.trace.raw[:]).all(), path
            compared += 1
        if section.headers.shape[1] == 240:  # segyio knows no extra trace headers
            qtool.write("out.sgy", section, output_endian="big")
            with segyio.open("out.sgy", ignore_geometry=True) as file:
                assert (section.data == file.trace.raw[:]).all(), path
    assert compared > 20
    assert len(qtool.read(field / "formats/stanzas-unknown-count.sgy").data) == 6
