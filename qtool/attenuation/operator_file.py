"""An operator as a JSON file.

Each part of the design is an object whose `kind` names its class, and whose other keys are that
class's fields. So these names and fields are the format, and must stay as they are in version 1.
"""

import dataclasses
import hashlib
import json
import math
from typing import Any

import numpy as np

import qtool
from qtool.attenuation.operator import Operator
from qtool.errors import DataError
from qtool.filters.compensation.excess import Excess, UsualSpectra
from qtool.filters.compensation.measured import MeasuredGain, MeasuredResponse, Tabulated
from qtool.filters.compensation.squeezed_gain import DampedGain
from qtool.filters.compensation.stabilized import Response, StabilizedGain
from qtool.filters.compensation.wiener import WienerGain
from qtool.filters.guiding.average import Guide
from qtool.model.attenuation import loss
from qtool.model.qtable import TEXT_COLUMNS, QTable
from qtool.model.start import StartRule
from qtool.numerics.arrays import Array
from qtool.text import display_name, read_text

FORMAT = "qtool operator"
FORMAT_VERSION = 1
MAX_BYTES = 100_000_000
_KINDS: dict[str, type] = {
    "operator": Operator,
    "start rule": StartRule,
    "response": Response,
    "measured response": MeasuredResponse,
    "stabilized gain": StabilizedGain,
    "damped gain": DampedGain,
    "wiener gain": WienerGain,
    "measured gain": MeasuredGain,
    "tabulated": Tabulated,
    "usual spectra": UsualSpectra,
    "excess": Excess,
    "guide": Guide,
}


def operator_text(operator: Operator) -> str:
    """The text of an operator's file."""
    design = _stored(operator)
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "made_by": f"qtool {qtool.__version__}",
        "inputs": design.pop("inputs"),
        "checksum": _checksum(design),
        "design": design,
    }
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_operator_file(path: str) -> Operator:
    """The operator that a file holds."""
    name = display_name(path)
    cure = "Make it again with `qtool compensate --save-operator`."
    try:
        content = json.loads(read_text(path, MAX_BYTES))
    except (json.JSONDecodeError, RecursionError) as reason:
        raise DataError(
            f"{name}: not an operator, or one that is cut short: {reason}.\n{cure}"
        ) from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise DataError(f"{name}: this JSON file is not an operator of qtool's.\n{cure}")
    version = content.get("format_version")
    if version != FORMAT_VERSION:
        raise DataError(
            f"{name}: its format version is {str(version)[:20]}, and this qtool reads version "
            f"{FORMAT_VERSION}. Install a later qtool."
        )
    try:
        if content["checksum"] != _checksum(content["design"]):
            raise ValueError("its design does not match its checksum")
        return _restored(content["design"] | {"inputs": list(map(str, content["inputs"]))})
    except (KeyError, TypeError, ValueError, RecursionError) as reason:
        fault = f"it has no {reason}" if isinstance(reason, KeyError) else str(reason)[:100]
        raise DataError(
            f"{name}: the operator is damaged, or was edited: {fault}.\n{cure}"
        ) from None


def _checksum(design: Any) -> str:
    """It is the same however a program has laid the file out, or written its whole numbers."""
    plain = json.dumps(json.loads(json.dumps(design), parse_int=float), sort_keys=True)
    return hashlib.sha256(plain.encode()).hexdigest()


def _stored(value: Any) -> Any:
    if value is loss:
        return {"kind": "loss"}
    if isinstance(value, QTable):
        return {"kind": "q table"} | {name: _cells(cells) for name, cells in value.columns.items()}
    if isinstance(value, np.ndarray):
        return {"kind": "array", "values": value.tolist()}
    if dataclasses.is_dataclass(value):
        kind = next(kind for kind, cls in _KINDS.items() if type(value) is cls)
        names = [field.name for field in dataclasses.fields(value) if field.init]
        return {"kind": kind} | {name: _stored(getattr(value, name)) for name in names}
    return list(value) if isinstance(value, tuple) else value


def _cells(column: Array) -> list[Any]:
    """JSON has no number for an empty cell, or for an infinite Q."""
    if column.dtype.kind in "OU":
        return column.tolist()
    return [cell if math.isfinite(cell) else None for cell in column.tolist()]


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(value)
    if not isinstance(value, dict):
        return value
    parts = {name: part for name, part in value.items() if name != "kind"}
    if value["kind"] == "loss":
        return loss
    if value["kind"] == "array":
        return np.array(parts["values"], float)
    if value["kind"] == "q table":
        forms = dict.fromkeys(TEXT_COLUMNS, object)
        return QTable(
            {name: np.array(cells, forms.get(name, float)) for name, cells in parts.items()}
        )
    fields = {name: _restored(part) for name, part in parts.items()}
    if isinstance(fields.get("gain_limit"), int):  # a program may have dropped its point
        fields["gain_limit"] = float(fields["gain_limit"])
    return _KINDS[value["kind"]](**fields)
