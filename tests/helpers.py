"""Tiny files and plain references, written without qtool's own code."""

import struct

import numpy as np

import qtool

TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8"}
TYPES[16] = "u1"
FORMATS = [1, 7, 15, *TYPES]


def ibm_word(value):
    if value == 0:
        return 0
    exponent, fraction = 64, abs(float(value))
    while fraction >= 1:
        exponent, fraction = exponent + 1, fraction / 16
    while fraction < 1 / 16:
        exponent, fraction = exponent - 1, fraction * 16
    return int(value < 0) << 31 | exponent << 24 | round(fraction * 2**24)


def sample_bytes(trace, code, endian):
    if code == 1:
        return np.array([ibm_word(value) for value in trace], endian + "u4").tobytes()
    if code in (7, 15):
        order = "big" if endian == ">" else "little"
        return b"".join(int(value).to_bytes(3, order, signed=code == 7) for value in trace)
    return np.asarray(trace).astype(endian + TYPES[code]).tobytes()


def su_bytes(data, endian="<", dt=4000, code=5, words=None, extra=b""):
    """Traces without a file header. `words` maps (byte, struct code) to one or many values."""
    records = []
    for index, trace in enumerate(data):
        header = bytearray(240)
        fields = {(1, "i"): index + 1, (21, "i"): 100 + index, (115, "H"): len(trace) % 65536}
        for (byte, form), value in (fields | {(117, "H"): dt} | (words or {})).items():
            own = value[index] if np.ndim(value) else value
            struct.pack_into(endian + form, header, byte - 1, own)
        records.append(bytes(header) + extra + sample_bytes(trace, code, endian))
    return b"".join(records)


def segy_bytes(data, endian=">", code=5, revision=1, binary=None, text=None, blocks=b"", **traces):
    lines = "".join(f"C{n:2d} {'A TEST LINE' * (n < 3)}".ljust(80) for n in range(1, 41))
    head = bytearray((text or lines.encode("cp037")) + bytes(400))
    head[3500] = revision
    fields = {(3217, "H"): 4000, (3221, "H"): len(data[0]) % 65536, (3225, "H"): code}
    fields[3505, "h"] = len(blocks) // 3200
    for (byte, form), value in (fields | (binary or {})).items():
        struct.pack_into(endian + form, head, byte - 1, value)
    return bytes(head) + blocks + su_bytes(data, endian, code=code, **traces)


def direct_sum(data, tstar, dt, limit_db=20, f_ref=None):
    """Stabilised inverse Q filtering, one output sample at a time."""
    from qtool.numerics.arrays import fast_length

    samples = data.shape[1]
    length = fast_length(2 * samples)
    freqs = np.fft.rfftfreq(length, dt)
    logs = np.log(np.maximum(freqs, 1e-9) / (f_ref or freqs[-1]))
    peak = 10 ** (limit_db / 20)
    floor = 1 / (4 * peak * (peak - 1))
    weights = np.where((freqs == 0) | (freqs == freqs[-1]), 1, 2) / length
    result = np.empty(data.shape)
    for row, (trace, times) in enumerate(
        zip(data, np.broadcast_to(tstar, data.shape), strict=True)
    ):
        beta = np.exp(-np.pi * freqs * times[:, None])
        phase = 2 * freqs * (np.pi * dt * np.arange(samples)[:, None] - times[:, None] * logs)
        terms = (beta + floor) / (beta**2 + floor) * np.exp(1j * phase)
        result[row] = (terms @ (np.fft.rfft(trace, length) * weights)).real
    return result


def snr_db(estimate, truth):
    return 10 * np.log10(np.sum(truth.astype(float) ** 2) / np.sum((estimate - truth) ** 2.0))


def relative_error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def centroid(data, dt, top, base):
    part = data[:, round(top / dt) : round(base / dt)]
    power = np.mean(np.abs(np.fft.rfft(part * np.hanning(part.shape[1]))) ** 2, axis=0)
    return np.fft.rfftfreq(part.shape[1], dt) @ power / power.sum()


def quick_estimate(*data, **options):
    """For a test of Q alone. The self-check doubles the time, and changes only the error bar."""
    if options.get("method", "joint") in ("joint", "prestack"):
        options["self_check"] = False
    return qtool.estimate(*data, **options)


def assert_met(rows):
    """Every check of a benchmark must reach its target."""
    rows = list(rows)
    assert rows
    assert [row for row in rows if not row[-1]] == []


def white(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)
