"""Units of length, and times and frequencies as people read them."""

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_SHORT_TIMES = ((1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))
_HIGH_FREQUENCIES = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))


def times_text(*times: float, decimals: int = 3) -> str:
    """One time or a range, in seconds unless it is too short for that.

    >>> times_text(0.2, 0.604), times_text(0, 5e-8)
    ('0.200 to 0.604 s', '0 to 50 ns')
    """
    longest = max(abs(time) for time in times)
    if not 0 < longest < 10.0 ** (1 - decimals):
        return " to ".join(f"{time:z.{decimals}f}" for time in times) + " s"
    size, unit = next((pair for pair in _SHORT_TIMES if longest >= pair[0]), _SHORT_TIMES[-1])
    return " to ".join(f"{time / size:.3g}" for time in times) + f" {unit}"


def range_text(low: float, high: float) -> str:
    """Two times, or one if they read the same.

    >>> range_text(0.2, 0.2001), range_text(0.2, 0.3)
    ('0.200 s', '0.200 to 0.300 s')
    """
    return times_text(low) if times_text(low) == times_text(high) else times_text(low, high)


def brief_time(time: float) -> str:
    """A short time, such as a shift or a t*, to three figures.

    >>> brief_time(0.0321), brief_time(8.3e-10)
    ('32.1 ms', '0.83 ns')
    """
    if time == 0 or abs(time) >= 1e-5:
        return f"{1000 * time:.3g} ms"
    return times_text(time)


def hertz_text(*freqs: float, form: str = ".3g") -> str:
    """One frequency or a range.

    >>> hertz_text(7.5, 82.5), hertz_text(2e8, 2.4e9)
    ('7.5 to 82.5 Hz', '0.2 to 2.4 GHz')
    """
    size, unit = next((pair for pair in _HIGH_FREQUENCIES if max(freqs) >= pair[0]), (1.0, "Hz"))
    return (
        " to ".join(format(freq / size, form if size == 1 else ".3g") for freq in freqs)
        + f" {unit}"
    )


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "trace"), counted(1200, "trace")
    ('1 trace', '1,200 traces')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
