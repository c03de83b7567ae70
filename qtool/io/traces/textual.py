"""The 3200-byte textual header: its encoding, its lines, and the processing record."""

import re
import textwrap

from qtool.io.traces.headers import TEXT_BLOCK

_WIDTH = 80
_EMPTY_LINE = re.compile(r"(C[ \d]?[ \d]?)?[\s\0]*", re.IGNORECASE)


def _plain_share(block: bytes, encoding: str) -> float:
    text = block.decode(encoding)
    return len(re.findall(r"[A-Za-z0-9 .,:;()<>=/_\"'\r\n*+-]", text)) / max(len(block), 1)


def encoding_of(block: bytes) -> str:
    """`cp037` (EBCDIC) or `latin-1` (ASCII)."""
    return "latin-1" if _plain_share(block, "latin-1") > _plain_share(block, "cp037") else "cp037"


def is_text(block: bytes) -> bool:
    """Whether a block starts as text does. A trace header never does: it is mostly zeros."""
    head = block[:160]
    return len(block) == TEXT_BLOCK and (
        _plain_share(head, encoding_of(head)) > 0.8 or head[:2] in (b"((", b"MM")
    )


def ends_text(block: bytes) -> bool:
    """Whether a block is the stanza that closes the extended textual headers."""
    starts = (block[:80].decode(encoding) for encoding in ("latin-1", "cp037"))
    return any("((seg:endtext))" in text.lower().replace(" ", "") for text in starts)


def lines_of(block: bytes) -> list[str]:
    """The 40 lines, with anything unprintable shown as a blank."""
    text = re.sub(r"[^ -~]", " ", block.decode(encoding_of(block)))
    return [text[at : at + _WIDTH].rstrip() for at in range(0, TEXT_BLOCK, _WIDTH)]


def free_lines(block: bytes) -> list[str]:
    """The lines of an extended header, which may end with line feeds or be 80 wide."""
    text = block.decode(encoding_of(block))
    lines = re.split(r"\r?\n|\r?\x85", text) if re.search("[\n\x85]", text) else lines_of(block)
    return [line for line in (re.sub(r"[^ -~]", " ", line).rstrip() for line in lines) if line]


def blank_header() -> bytes:
    """An empty revision 1 header."""
    lines = [f"C{number:2d}" for number in range(1, 39)] + ["C39 SEG Y REV1"]
    lines.append("C40 END TEXTUAL HEADER")
    return "".join(line.ljust(_WIDTH) for line in lines).encode("cp037")


def stamp(block: bytes, record: str) -> bytes:
    """`block` with `record` in its free lines, after the user's text where there is room.

    What does not fit is cut, and marked with an ellipsis; no written line is touched.
    """
    encoding = encoding_of(block)
    text = block.decode(encoding)
    lines = [text[at : at + _WIDTH] for at in range(0, TEXT_BLOCK, _WIDTH)]
    free = [index for index, line in enumerate(lines) if _EMPTY_LINE.fullmatch(line)]
    if not free or not record:
        return block
    pieces = textwrap.wrap(
        re.sub(r"[^ -~]", "?", record), _WIDTH - 6, max_lines=len(free), placeholder=" ...",
        subsequent_indent="  ", break_on_hyphens=False,
    )  # fmt: skip
    fits = [at for at in free if set(range(at, at + len(pieces))) <= set(free)]
    longest = max(fits, key=lambda at: _run_length(at, free), default=None)
    places = free if longest is None else range(longest, longest + len(pieces))
    for index, piece in zip(places, pieces, strict=False):
        label = lines[index][:3] if lines[index][0] in "Cc" else f"C{index + 1:2d}"
        ending = re.sub(r"[^\r\n]", " ", lines[index][-2:])
        lines[index] = f"{label:3} {piece}".replace("\0", " ").ljust(_WIDTH - 2) + ending
    return "".join(lines).encode(encoding)


def _run_length(start: int, free: list[int]) -> int:
    return next(length for length in range(41) if start + length not in free)
