"""The kinds of value that options take: how each is read from text and written back."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qtool.errors import nearest_hint

Band = tuple[float, float]


def show(value: Any) -> str:
    """A value as a user would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, dict):
        return ",".join(f"{key}={show(item)}" for key, item in value.items())
    if isinstance(value, tuple | list):
        return ",".join(map(show, value))
    return str(value)


@dataclass(frozen=True)
class Kind:
    """`parse` raises ValueError with the reason. `paths` marks values that may name files."""

    metavar: str
    parse: Callable[[str], Any]
    show: Callable[[Any], str] = show
    paths: bool = False
    words: tuple[str, ...] = ()

    def paths_in(self, value: Any) -> list[str]:
        """The file names in a value."""
        items = value if isinstance(value, tuple) else (value,)
        return [item for item in items if self._is_path(item)]

    def _is_path(self, value: Any) -> bool:
        if not self.paths or not isinstance(value, str):
            return False
        return value != "-" and value.split(":")[0] not in self.words

    def map_paths(self, value: Any, change: Callable[[str], str]) -> Any:
        """`value` with `change` applied to each file name in it."""
        if self.paths and isinstance(value, tuple):
            return tuple(self.map_paths(item, change) for item in value)
        return change(value) if self._is_path(value) else value


def _finite(text: str) -> float:
    try:
        value = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        hint = "; write decimals with a point" if "," in text else ""
        raise ValueError(f"not a number{hint}") from None
    if not math.isfinite(value) or abs(value) > 1e12:
        raise ValueError("not a number of a usable size")
    return value


def number(
    metavar: str,
    *,
    above: float = -math.inf,
    least: float = -math.inf,
    most: float = math.inf,
    units: dict[str, float] | None = None,
    hint: str = "",
) -> Kind:
    """A finite number in a range, with an optional unit suffix."""

    def parse(text: str) -> float:
        text = text.strip().lower()
        suffix = next((unit for unit in units or {} if text.endswith(unit)), "")
        value = _finite(text.removesuffix(suffix)) / (units or {}).get(suffix, 1)
        if suffix:
            value = float(f"{value:.15g}")  # 500MHz is exactly 5e8
        if value <= above:
            raise ValueError(f"must be above {above:g}")
        if value < least:
            raise ValueError(f"must be at least {least:g}")
        if value > most:
            raise ValueError(f"must be at most {most:g}{hint}")
        return value

    return Kind(metavar, parse)


def count(least: int = 1, most: int = 10**10) -> Kind:
    """A whole number in a range."""
    in_range = number("N", least=least, most=most).parse

    def parse(text: str) -> int:
        value = in_range(text)
        if value != int(value):
            raise ValueError("must be a whole number")
        return int(value)

    return Kind("N", parse)


def choice(*words: str) -> Kind:
    """One of a few words, in any letter case."""

    def parse(text: str) -> str:
        word = text.strip().lower().replace("_", "-")
        if word not in words:
            raise ValueError(f"choose from {', '.join(words)}. {nearest_hint(word, words)}")
        return word

    return Kind("|".join(words), parse, words=words)


def or_word(kind: Kind, word: str) -> Kind:
    """A value of `kind`, or one special word."""

    def parse(text: str) -> Any:
        return word if text.strip().lower() == word else kind.parse(text)

    return Kind(f"{kind.metavar}|{word}", parse, kind.show, kind.paths, (*kind.words, word))


def or_file(kind: Kind) -> Kind:
    """A value of `kind` if the text reads as a number, and otherwise a file's name."""

    def parse(text: str) -> Any:
        numeric = re.fullmatch(
            r"[-+−]?([\d.,]+(e[-+]?\d+)?|nan|inf)\s*([munµ]?s)?", text.strip(), re.I
        )
        return kind.parse(text) if numeric else PATH.parse(text)

    return Kind(f"{kind.metavar}|FILE", parse, paths=True)


def list_of(kind: Kind, *, rising: bool = False, least: int = 1, most: int = 10_000) -> Kind:
    """Comma-separated values of `kind`."""

    def parse(text: str) -> tuple[Any, ...]:
        items = [item.strip() for item in text.split(",") if item.strip()]
        if not least <= len(items) <= most:
            raise ValueError(f"needs {least} to {most:,} values, with commas between them")
        values = tuple(map(kind.parse, items))
        if rising and list(values) != sorted(set(values)):
            raise ValueError("the values must rise")
        return values

    return Kind(f"{kind.metavar},...", parse, paths=kind.paths, words=kind.words)


def _files(text: str) -> tuple[str, ...]:
    """Names with commas between them. A comma is part of a name if that makes it a file's."""
    parts = text.split(",")
    names = []
    while parts:
        joined = [",".join(parts[:count]) for count in range(min(len(parts), _MOST_COMMAS), 0, -1)]
        name = next((name for name in joined if os.path.isfile(name)), parts[0])
        del parts[: name.count(",") + 1]
        if name.strip():
            names.append(_path(name if os.path.isfile(name) else name.strip()))
    return tuple(names) or (_path(""),)


def _band(text: str) -> Band:
    parts = re.split(r"[:,]", text)
    if len(parts) != 2:
        raise ValueError("a band is LOW:HIGH in hertz, such as 10:60")
    low, high = map(number("HZ", least=0, units=HERTZ_UNITS).parse, parts)
    if low >= high:
        raise ValueError("the low end must be below the high end")
    return low, high


def _switch(text: str) -> bool:
    word = text.strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError("must be true or false")
    return word in ("true", "yes", "on", "1")


def _path(text: str) -> str:
    if not text.strip() or "\0" in text:
        raise ValueError("needs a file's name")
    return os.path.expanduser(text)


_SECONDS = {"ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9, "s": 1.0}
HERTZ_UNITS = {"khz": 1e-3, "mhz": 1e-6, "ghz": 1e-9, "hz": 1.0}
_MOST_COMMAS = 8
_TRY_MS = " s; for milliseconds, write the suffix ms"

SWITCH = Kind("", _switch)
TEXT = Kind("TEXT", str.strip)
PATH = Kind("FILE", _path, paths=True)
FILES = Kind("FILE,...", _files, paths=True)
BAND = Kind("LOW:HIGH", _band, lambda band: f"{band[0]:.12g}:{band[1]:.12g}")
TIME = number("TIME", units=_SECONDS)
DURATION = number("TIME", above=0, units=_SECONDS)
SAMPLE_INTERVAL = number("TIME", least=1e-12, most=0.5, units=_SECONDS, hint=_TRY_MS)
HERTZ = number("HZ", above=0, units=HERTZ_UNITS)
DECIBELS = number("DB", least=-200, most=200, units={"db": 1})


def _quality(text: str) -> float:
    value = number("Q", above=0).parse(text)
    if value < 1:
        raise ValueError(f"that looks like 1/Q; its Q is {1 / value:.4g}")
    return value


QUALITY = Kind("Q", _quality)

NEIGHBOURS = or_word(count(0, 30), "auto")
