"""Find what the textual header says of an earlier Q compensation."""

import re

from qtool.io.traces import textual
from qtool.io.traces.headers import TEXT_BLOCK
from qtool.steps.inputs.dataset import Dataset

_OURS = re.compile(r"qtool \S+ compensate\b(.*?)(?=qtool \d|$)")
_THEIRS = re.compile(
    r"\bINV(ERSE|\.)?[ _-]?['\"]?Q\b|\bQ['\"]?[ _-]?(COMP|CORR|FILT|PHASE|AMP|MIG|PS[DT]M|APPLIED)"
    r"|(PHASE|AMPLITUDE)([ -]ONLY)? Q\b|(ABSORPTION|ATTENUATION) COMP|DE-?ABSORPTION",
    re.IGNORECASE,
)
_DENIED = re.compile(r"\b(NO|NOT|NONE|WITHOUT)\b(?!\W*\d)", re.IGNORECASE)
_PHASE_ALONE = re.compile(r"^(?!.*AMP).*PHASE", re.IGNORECASE)


def earlier_compensations(lines: list[str]) -> list[str]:
    """The words of a textual header that tell of one.

    >>> earlier_compensations(["C 7 INVERSE Q (Q=120)", "C 8 NO Q COMPENSATION", "C 9 FREQ FILTER"])
    ['INVERSE Q (Q=120)']
    """
    lines = [re.sub(r"^C ?\d*", "", line).strip() for line in lines]
    found = [line for line in lines if _THEIRS.search(line) and not _DENIED.search(line)]
    for flags in _OURS.findall(" ".join(lines)):
        if not re.search("--forward|no attenuation found|no time section", flags):
            found.append("qtool compensate" + (" --mode=phase" if "--mode=phase" in flags else ""))
    return found


def warn_of_earlier_compensation(dataset: Dataset, mode: str) -> None:
    """Warn of an earlier compensation, unless only the phase was corrected then, and only the
    amplitude is now."""
    preamble = dataset.layout.preamble
    found = earlier_compensations(textual.lines_of(preamble[:TEXT_BLOCK])) if preamble else []
    phase_alone = all(_PHASE_ALONE.search(words) for words in found)
    if not found or (phase_alone and mode == "amplitude"):
        return
    if mode == "amplitude":
        cure = "Only the loss that is left should be undone now"
    else:
        cure = "Give --mode amplitude, or the phase may be corrected twice"
    dataset.report.warn(
        f"{dataset.traces.name}: its textual header tells of an earlier Q compensation: "
        f'"{found[0]}".\n{cure}.'
    )
