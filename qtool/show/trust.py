"""A measured Q in a few lines: how far it can be trusted, and what its error bar is about."""

from qtool.model.qtable import RESOLVED_SDS, Measurement, QTable
from qtool.model.units import times_text

_LISTED_LAYERS = 4
WHAT_PASSES_FOR_Q = (
    "It is the apparent loss: multiples, wrong moveout, scattering and earlier filters pass for Q."
)
# The largest standard deviation of each grade, as a fraction of the loss.
_GRADES = {"Good": 0.1, "Fair": 0.25}


def relative_error(whole: Measurement) -> float:
    """The standard deviation of the whole loss, as a fraction of it; infinite with no loss."""
    inv_q = whole.inv_q.item()
    return whole.inv_q_sd.item() / inv_q if inv_q > 0 else float("inf")


def trust_lines(whole: Measurement, warnings: int) -> list[str]:
    """A grade for the loss across all intervals, which is never good beside a warning."""
    error = relative_error(whole)
    if error >= 1:
        return ["Unknown: the loss is too small, or the signal too weak, to be told from no loss."]
    grade = next((name for name, most in _GRADES.items() if error <= most), "Poor")
    if warnings and grade != "Poor":
        grade = "In doubt (see the warnings)"
    return [f"{grade}: the whole loss is measured to {error:.0%} (1 sd).", WHAT_PASSES_FOR_Q]


def q_lines(table: QTable) -> list[str]:
    """One Q function in a few lines."""
    lines = []
    for row in range(min(len(table), _LISTED_LAYERS)):
        span = times_text(table["t_top"][row], table["t_base"][row], decimals=2)
        inv_q = table["inv_q"][row]
        margin = RESOLVED_SDS * table["inv_q_sd"][row]
        if table["flag"][row] == "ok":
            low = 1 / (inv_q + margin)
            high = 1 / (inv_q - margin)
            lines.append(
                f"{1 / inv_q:.0f} from {span}, most likely between {low:.0f} and {high:.0f}"
            )
        else:
            lines.append(f"{table['flag'][row]} from {span}")
    if len(table) > _LISTED_LAYERS:
        lines.append(f"and {len(table) - _LISTED_LAYERS} more layers")
    return lines
