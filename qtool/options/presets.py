"""The models that ship with the package."""

import os
from pathlib import Path
from typing import Any

from qtool.errors import UsageError, nearest_hint
from qtool.options.config import section_values
from qtool.options.synth import SynthOptions

_FOLDER = Path(__file__).parent / "models"


def preset_titles() -> dict[str, str]:
    """Each preset's name, with the first line of its file."""
    files = sorted(_FOLDER.glob("*.yaml"))
    return {file.stem: file.read_text("utf-8").splitlines()[0].lstrip("# ") for file in files}


def preset_values(name: str) -> dict[str, Any]:
    """The options of a preset, or of the `synth` section of the YAML file `name`."""

    from qtool.options.yamltree import read_yaml  # PyYAML takes a tenth of a small job to load

    titles = preset_titles()
    if name not in titles and not os.path.exists(name):
        raise UsageError(
            f"{name!r} is neither a preset nor a file. {nearest_hint(name, titles)}\n"
            f"The presets are {', '.join(titles)}."
        )
    path = str(_FOLDER / f"{name}.yaml") if name in titles else name
    root = read_yaml(path)
    section = root.value.get("synth", root) if isinstance(root.value, dict) else root
    return section_values(section, SynthOptions, path)
