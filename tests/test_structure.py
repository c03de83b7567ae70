"""The layout that docs/structure.md describes."""

import ast
import graphlib
import re

from qtool.options.methods import COMPENSATORS, DENOISERS, ESTIMATORS
from tests.conftest import ROOT

PACKAGE = ROOT / "qtool"
LAYERS = [
    ("__init__", "__main__", "cli", "api"),
    ("commands",),
    ("show",),
    ("steps",),
    ("engine",),
    ("attenuation",),
    ("estimators",),
    ("filters", "synthetics"),
    ("spectra", "transforms", "wells"),
    ("io",),
    ("options",),
    ("model", "numerics", "errors", "reporting", "text"),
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


def folder(name):
    return name.rpartition(".")[0]


def test_imports_point_down_the_table_and_make_no_circle():
    graph = {name: set(imports_of(name)) for name in MODULES}
    assert [(a, b) for a, targets in graph.items() for b in targets if layer(b) < layer(a)] == []
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_folders_import_each_other():
    graph = {}
    for name in MODULES:
        others = {folder(target) for target in imports_of(name)} - {folder(name), "qtool"}
        graph.setdefault(folder(name), set()).update(others)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_the_docs_list_the_layers_in_their_order():
    table = re.findall(r"^\| (`\w+/`.*?) \|", (ROOT / "docs/structure.md").read_text(), re.M)
    listed = [layer(f"qtool.{name}") for row in table for name in re.findall(r"`(\w+)/`", row)]
    assert listed == sorted(listed)
    assert set(listed) == set(range(len(LAYERS)))


def test_the_commands_compute_nothing():
    sources = [path for name, path in MODULES.items() if folder(name) == "qtool.commands"]
    assert [path.name for path in sources if "numpy" in path.read_text()] == []


def test_only_the_options_test_a_methods_name():
    names = "|".join([*ESTIMATORS, *COMPENSATORS, *DENOISERS])
    test = re.compile(rf'method [!=]= "({names})"')
    users = {folder(name) for name, path in MODULES.items() if test.search(path.read_text())}
    assert users <= {"qtool.options"}


def test_no_folder_is_a_heap():
    assert max(len(list(path.parent.glob("[!_]*.py"))) for path in MODULES.values()) <= 16


def test_one_module_makes_every_fft():
    users = re.compile(r"import pyfftw|scipy\.fft|np\.fft\.i?r?fft[2n]?\(")
    assert [name for name, path in MODULES.items() if users.search(path.read_text())] == [
        "qtool.numerics.fftw"
    ]
