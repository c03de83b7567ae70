"""Options that several commands share."""

import re

from qtool.errors import nearest_hint
from qtool.options import kinds
from qtool.options.declare import Options, option, option_set
from qtool.options.kinds import PATH, SWITCH, TIME, Kind, choice, count

# A word of the trace header: its first byte, and an integer's width or a float's kind.
Word = tuple[int, int | str]
HEADER_KEYS: dict[str, Word] = {
    "record": (9, 4),
    "cdp": (21, 4),
    "offset": (37, 4),
    "depth": (41, 4),
    "water_depth": (61, 4),
    "elevation_scalar": (69, 2),
    "coordinate_scalar": (71, 2),
    "delay": (109, 2),
    "x": (181, 4),
    "y": (185, 4),
    "inline": (189, 4),
    "crossline": (193, 4),
    "time_scalar": (215, 2),
}
SAMPLE_FORMATS = {
    "ibm": 1, "int32": 2, "int16": 3, "ieee": 5, "float64": 6, "int24": 7, "int8": 8,
    "int64": 9, "uint32": 10, "uint16": 11, "uint64": 12, "uint24": 15, "uint8": 16,
}  # fmt: skip
MAX_SAMPLES = 1_000_000


def header_word(text: str, width: int | str = 4) -> Word:
    """The first byte and the form that `BYTE` or `BYTE:FORM` names.

    >>> header_word("109:2"), header_word("181:ibm")
    ((109, 2), (181, 'ibm'))
    """
    match = re.fullmatch(r"(\d{1,5})(?::(2|4|8|ieee|ibm|double))?", text.strip().lower())
    if not match or not int(match[1]):
        raise ValueError("a header word is BYTE, or BYTE: and one of 2, 4, 8, ieee, ibm and double")
    form = match[2] or str(width)
    return int(match[1]), int(form) if form.isdigit() else form


def _moved_keys(text: str) -> tuple[str, ...]:
    moved = []
    for item in text.split(","):
        name, _, word = item.partition("=")
        name = name.strip().lower().replace("-", "_")
        if name not in HEADER_KEYS:
            raise ValueError(f"write NAME=BYTE. {nearest_hint(name, HEADER_KEYS)}")
        byte, width = header_word(word, HEADER_KEYS[name][1])
        moved.append(f"{name}={byte}:{width}")
    return tuple(moved)


def _sample_format(text: str) -> str:
    by_code = {str(code): name for name, code in SAMPLE_FORMATS.items()} | {"float32": "ieee"}
    return by_code.get(text.strip()) or choice(*SAMPLE_FORMATS).parse(text)


def file_or_header(*words: str) -> Kind:
    """A time, a file, `header:BYTE`, or one of `words`."""

    def parse(text: str) -> float | str:
        word = text.strip().lower()
        if word.startswith("header:"):
            header_word(word.removeprefix("header:"))
            return word
        return word if word in words else kinds.or_file(TIME).parse(text)

    metavar = "|".join(["TIME", "FILE", *words, "header:BYTE"])
    return Kind(metavar, parse, paths=True, words=(*words, "header"))


@option_set
class Reading(Options):
    """Overrides for files that lie."""

    dt: float | None = option(
        kinds.SAMPLE_INTERVAL, None, "Sample interval, in place of the headers' (4ms or 0.004)."
    )
    samples: int | None = option(
        count(1, MAX_SAMPLES), None, "Samples in a trace, in place of the headers' count."
    )
    endian: str | None = option(choice("big", "little"), None, "Byte order, if not as detected.")
    sample_format: str | None = option(
        Kind("FORMAT", _sample_format),
        None,
        f"How the samples are really stored: a SEG-Y code, or {', '.join(SAMPLE_FORMATS)}.",
    )
    key: tuple[str, ...] | None = option(
        Kind("NAME=BYTE,...", _moved_keys),
        None,
        "Where header keys are, such as inline=9,crossline=21; BYTE:2 is a two-byte word, and "
        "BYTE:ieee, BYTE:ibm and BYTE:double are floats. Bytes past 240 are in the extra headers. "
        f"Names: {', '.join(HEADER_KEYS)}.",
    )
    geometry: str | None = option(
        choice("line", "cube", "gathers"), None, "Which traces are neighbours, if not as detected."
    )
    salvage: bool = option(SWITCH, False, "Keep the whole traces of a truncated input.")
    zero_nonfinite: bool = option(SWITCH, False, "Read NaN and infinite samples as zero.")


@option_set
class Running(Options):
    """How the work is done. None of these changes the result."""

    jobs: int | None = option(
        count(1, 1024), None, "Threads. Default: the cores that qtool may use.", shapes_result=False
    )
    quiet: bool = option(SWITCH, False, "Print only warnings and errors.", shapes_result=False)
    verbose: bool = option(SWITCH, False, "Print the details too.", shapes_result=False)
    debug: bool = option(SWITCH, False, "Show a traceback with an error.", shapes_result=False)


@option_set
class Drawing(Running):
    """Options of jobs that can draw a picture."""

    plot: str | None = option(PATH, None, "Draw a picture: PNG, PDF or SVG.", shapes_result=False)


@option_set
class Writing(Drawing):
    """Where the results go, and in what form."""

    output: str | None = option(
        PATH, None, "Where to write; the suffix sets the format. Default: stdout.",
        shapes_result=False,
    )  # fmt: skip
    output_format: str | None = option(
        kinds.or_word(choice("segy", "su", "csv"), "sgy"),
        None,
        "Format of the output, whatever its suffix.",
        shapes_result=False,
    )
    output_samples: str = option(
        choice("ieee", "ibm"), "ieee", "Floating-point format of SEG-Y output.", shapes_result=False
    )
    output_endian: str | None = option(
        choice("big", "little"),
        None,
        "Byte order of the output. Default: the input's; from another format, big for SEG-Y "
        "and this machine's for SU.",
        shapes_result=False,
    )


@option_set
class Resuming(Writing):
    """Options of jobs that may be long."""

    scheduler: str | None = option(
        kinds.Kind("ADDRESS|local", str.strip),
        None,
        "Run on the Dask cluster at this address, whose workers must see the same files; local "
        "starts one on this machine.",
        shapes_result=False,
    )
    resume: bool = option(
        SWITCH, False, "Carry on an interrupted job from file to file.", shapes_result=False
    )


def _page(text: str) -> str:
    if not text.lower().endswith((".html", ".htm")):
        raise ValueError("the name must end in .html")
    return PATH.parse(text)


@option_set
class Judged(Options):
    """The options by which a script learns how a job went."""

    summary: str | None = option(
        PATH, None, "Write the outcome, the warnings and the figures here, as JSON.",
        shapes_result=False,
    )  # fmt: skip
    strict: bool = option(
        SWITCH,
        False,
        "Exit with status 3 if the result is unchanged or doubtful. It is still written.",
        shapes_result=False,
    )


@option_set
class Reporting(Judged, Resuming):
    """The options of jobs whose result can be looked over in a browser."""

    report: str | None = option(
        Kind("FILE.html", _page, paths=True),
        None,
        "Write an interactive page with the result, its figures and its warnings.",
        shapes_result=False,
    )


@option_set
class Overburden(Options):
    """The options that say where attenuation begins."""

    start: float | None = option(TIME, None, "Time at which attenuation begins. Default: 0.")
    water_bottom: float | str | None = option(
        file_or_header("auto", "header"),
        None,
        "Begin at the water bottom: a time, a horizon file, auto (picked from the data), header "
        "(the water depth at byte 61) or header:BYTE (a word in ms).",
    )
    water_velocity: float = option(
        kinds.number("SPEED", least=300, most=20_000),
        1500.0,
        "Turns the water depth into time: m/s, or from 3000 up, ft/s.",
    )
    columns: tuple[str, ...] | None = option(
        kinds.list_of(kinds.TEXT),
        None,
        "The columns of a horizon file that names none, such as inline,crossline,time,- where - "
        "is one to skip. Default: the reading that fits the survey.",
    )

    @property
    def gives_start(self) -> bool:
        """Whether the user has said where the loss begins."""
        return self.start is not None or self.water_bottom is not None

    @property
    def picks_water(self) -> bool:
        """Whether the water bottom is to be picked from the data."""
        return isinstance(self.water_bottom, str) and self.water_bottom == "auto"
