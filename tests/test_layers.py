"""Imports only point up the list of folders, and no folder imports what it must know nothing of."""

import ast
from pathlib import Path

import pytest

import hgp_stim

ORDER = [
    *("errors", "progress", "version", "numerics", "disk", "stim_data"),
    *("codes", "programs", "gadgets", "compiler", "circuits", "noise", "experiments", "files"),
    *("verify", "distance", "decoders", "simulation", "sweeps", "plots", "demo", "cli", "__main__"),
]
COMPILING = {"programs", "gadgets", "compiler", "circuits", "experiments"}
KNOWS_NOTHING_OF = {
    "codes": {"stim"},
    "gadgets": {"programs"},
    "noise": {"codes", *COMPILING},
    "distance": COMPILING,
    "decoders": COMPILING,
    "sweeps": {"matplotlib"},
}


def imported(module, source):
    """The folders of the package, and the other packages, that a module imports anywhere in its text."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            paths = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = [*module[: -node.level or 0], *filter(None, (node.module or "").split("."))]
            paths = [[*base, alias.name] for alias in node.names]
        else:
            continue
        yield from (path[1] if path[0] == "hgp_stim" and path[1:] else path[0] for path in paths)


def violations(path, source):
    module = ("hgp_stim", *Path(path).with_suffix("").parts)
    folder = module[1]
    below = ORDER[ORDER.index(folder) + 1 :]
    banned = {*below, *KNOWS_NOTHING_OF.get(folder, ()), "hgp_stim", *hgp_stim.__all__}
    return banned.intersection(imported(module, source))


def test_imports_only_point_up():
    package = Path(hgp_stim.__file__).parent
    files = [file.relative_to(package) for file in package.rglob("*.py") if file != package / "__init__.py"]
    assert {Path(file.parts[0]).stem for file in files} == set(ORDER)
    found = {str(file): violations(file, (package / file).read_text()) for file in files}
    assert len(found) > 100 and {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("path", "source", "caught"),
    [
        ("codes/a.py", "import os, stim", "stim"),
        ("codes/a.py", "def f():\n    from hgp_stim.gadgets.steps import Op", "gadgets"),
        ("codes/deep/a.py", "from ...cli import main", "cli"),
        ("circuits/a.py", "from hgp_stim import noise", "noise"),
        ("circuits/a.py", "from hgp_stim import load_code", "load_code"),
        ("circuits/a.py", "import hgp_stim", "hgp_stim"),
        ("gadgets/__init__.py", "import hgp_stim.programs.parsing", "programs"),
        ("disk/output.py", "from ..codes import gf2", "codes"),
    ],
)
def test_every_form_of_import_is_caught(path, source, caught):
    assert violations(path, source) == {caught}
