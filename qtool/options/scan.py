"""`--scan NAME=A,B,...`: one set of options for each value."""

from collections.abc import Mapping
from typing import Any

from qtool.errors import UsageError, nearest_hint
from qtool.options.common import Reading, Reporting
from qtool.options.declare import Options, build, option, option_set, parse_value
from qtool.options.kinds import Kind

MAX_VALUES = 8


def _split(text: str) -> tuple[str, list[str]]:
    name, _, values = text.partition("=")
    return name.strip().lower().lstrip("-").replace("-", "_"), values.split(",")


def _scan(text: str) -> str:
    name, values = _split(text)
    if not name or not all(value.strip() for value in values):
        raise ValueError("write NAME=A,B,..., such as gain-limit=10,20,30")
    if len(values) > MAX_VALUES:
        raise ValueError(f"past the limit of {MAX_VALUES} values")
    return text.strip()


@option_set
class Scanning(Reporting):
    """The option by which a filter's settings are tried side by side."""

    scan: str | None = option(
        Kind("NAME=A,B,...", _scan),
        None,
        "Run a sample of the input at each value of one option, such as q=60,90,120, and draw "
        "the results to --plot or --report. It writes no traces.",
        shapes_result=False,
    )


def variants(cls: type[Options], *layers: Mapping[str, Any]) -> dict[str, Any]:
    """The checked options for each value of the layers' scan, by label; none if there is no scan.

    Each is what the command would have, if that value were given as a flag.
    """
    given = {name: value for layer in layers for name, value in layer.items()}
    if not given.get("scan"):
        return {}
    name, texts = _split(given["scan"])
    declared = cls.declared()
    known = [
        key for key in declared if declared[key].shapes_result and key not in Reading.declared()
    ]
    if name not in known:
        hint = nearest_hint(name, [key.replace("_", "-") for key in known])
        raise UsageError(f"--scan: {name[:60]!r} is no option that can be scanned. {hint}")
    # A value of Q would change the default method, and the scan would not show the job in hand.
    in_use = {"method": build(cls, *layers).by_name()["method"]} if name == "q" else {}
    found = {}
    shown = name.replace("_", "-")
    for text in texts:
        value = parse_value(declared[name], text.strip(), f"--scan {shown}")
        label = f"{shown} = {declared[name].kind.show(value)}"
        found[label] = build(cls, in_use, *layers[:-1], {**layers[-1], name: value})
    if not (given.get("plot") or given.get("report")):
        raise UsageError("--scan writes no traces, so it needs --plot FILE or --report FILE.html.")
    return found
