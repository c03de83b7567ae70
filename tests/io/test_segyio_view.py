from pathlib import Path

import numpy as np
import pytest

from qtool.io.opening.reader import open_input
from qtool.options.common import Reading
from tests.helpers import FORMATS, segy_bytes, su_bytes, white


def both_ways(raw):
    Path("in").write_bytes(raw)
    with open_input("in", Reading(), []) as source:
        ours = source.decoder.block(0, source.records(0, source.count)).data
        return source.view, source.read(0, source.count).data, ours


@pytest.mark.parametrize("endian", "<>")
@pytest.mark.parametrize("code", FORMATS)
def test_segyio_decodes_each_format_that_it_can_and_equals_our_decoder(code, endian):
    data = np.abs(30 * white(5, 40)).round()
    view, theirs, ours = both_ways(segy_bytes(data, endian, code))
    assert (view is None) == (code in (7, 15))
    assert np.array_equal(theirs, data)
    assert np.array_equal(ours, data)


def test_segyio_decodes_su_files():
    view, theirs, _ = both_ways(su_bytes(white(5, 40)))
    assert view
    assert np.array_equal(theirs, white(5, 40))


def test_unnormalised_floats_in_a_later_trace_are_not_left_to_segyio():
    raw = segy_bytes(np.ones((5, 40)), code=1)[:-8] + bytes.fromhex("42010000 41000000")
    view, found, _ = both_ways(raw)
    assert view
    assert list(found[-1, -3:]) == [1, 1, 0]
