"""The layout that docs/structure.md describes."""

import ast
import graphlib
import re

from tests.conftest import ROOT

PACKAGE = ROOT / "qtool"
LAYERS = [
    ("__init__", "__main__", "cli", "api"),
    ("jobs", "plots", "report"),
    ("engine",),
    ("estimators",),
    ("filters", "synthetics"),
    ("spectra", "transforms", "wells"),
    ("io",),
    ("options",),
    ("model", "numerics", "errors", "text"),
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")
}


def imports_of(name):
    for node in ast.walk(ast.parse(MODULES[name].read_text())):
        if isinstance(node, ast.ImportFrom):
            for target in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names)):
                if target in MODULES:
                    yield target


def layer(name):
    return next(at for at, folders in enumerate(LAYERS) if name.split(".")[1] in folders)


def test_imports_point_down_the_table_and_make_no_circle():
    graph = {name: set(imports_of(name)) for name in MODULES}
    assert [(a, b) for a, targets in graph.items() for b in targets if layer(b) < layer(a)] == []
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_folder_is_a_heap():
    assert max(len(list(path.parent.glob("[!_]*.py"))) for path in MODULES.values()) <= 16


def test_one_module_makes_every_fft():
    users = re.compile(r"pyfftw|scipy\.fft|np\.fft\.i?r?fft\(")
    assert [name for name, path in MODULES.items() if users.search(path.read_text())] == [
        "qtool.numerics.fftw"
    ]
