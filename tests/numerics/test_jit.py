import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import hgp_stim
from hgp_stim.numerics import jit

PACKAGE = Path(hgp_stim.__file__).parent
COMPILERS = {"jit", "njit", "vectorize", "guvectorize", "cfunc", "stencil", "jitclass"}


def compiles_by_itself(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import) and any(each.name.split(".")[0] == "numba" for each in node.names):
            return True
        from_numba = isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "numba"
        if from_numba and {each.name for each in node.names} & {*COMPILERS, "*"}:
            return True
    return False


def test_only_one_module_calls_numbas_decorators():
    found = [file for file in PACKAGE.rglob("*.py") if compiles_by_itself(file.read_text(encoding="utf-8"))]
    # The checker of certificates must share no code with the search, so it has a fallback of its own.
    assert sorted(found) == [PACKAGE / "distance" / "checker.py", PACKAGE / "numerics" / "jit.py"]


@pytest.mark.parametrize(
    "source",
    ["import numba as nb", "from numba import njit as go", "def f():\n from numba.core.a import jit"],
)
def test_other_ways_to_numba_are_caught(source):
    assert compiles_by_itself(source) and not compiles_by_itself("from numba import types")


def test_the_package_works_with_no_folder_for_a_cache():
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    script = (
        "import hgp_stim.cli.main as cli, hgp_stim.decoders.bposd.solver\n"
        "import hgp_stim.numerics.hashing as h, numpy\n"
        "cli.build_parser()\n"
        "print(h.build_slots(numpy.array([1])), h._fill.stats.cache_path)"
    )
    env["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserProvidedCacheLocator"
    run = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True, check=True)
    assert run.stdout == "[-1  0 -1 -1] None\n"


def test_a_cache_is_used_and_a_damaged_one_is_passed_over(tmp_path):
    (tmp_path / "double.py").write_text(
        "from hgp_stim.numerics.jit import jit\n@jit\ndef double(x):\n return 2 * x"
    )

    def fresh():
        names = {"__name__": __name__}
        exec(compile((tmp_path / "double.py").read_text(), tmp_path / "double.py", "exec"), names)
        assert names["double"](4) == 8
        return names["double"].stats

    assert not fresh().cache_hits
    stats = fresh()
    assert stats.cache_hits
    for file in Path(stats.cache_path).glob("double*.nb?"):
        file.write_bytes(b"")
    assert not fresh().cache_hits


@pytest.mark.parametrize(
    ("changed", "recompiled"),
    [
        ("a/one/caller.py", True),
        ("a/two/constants.py", True),
        ("a/two/callee.py", True),
        ("b/far_kernel.py", True),
        ("b/plain.py", False),
        ("a/one/unused.py", False),
    ],
)
def test_a_kernel_is_compiled_again_when_what_it_is_built_from_changes(
    tmp_path, monkeypatch, changed, recompiled
):
    files = {
        "a/one/caller.py": "from hgp_stim.a.two import (\n    callee as c,\n)",
        "a/one/unused.py": "",
        "a/two/constants.py": "from hgp_stim.b.plain import f",
        "a/two/callee.py": "from hgp_stim.a.two.constants import N\nfrom hgp_stim.b.far_kernel import g",
        "b/far_kernel.py": "from hgp_stim.numerics.jit import jit",
        "b/plain.py": "",
    }

    def checksum(package):
        for name, text in files.items():
            (package / name).parent.mkdir(parents=True, exist_ok=True)
            (package / name).write_text(text)
        monkeypatch.setattr(jit, "_PACKAGE", package)
        return jit._checksum(package / "a/one/caller.py")

    before = checksum(tmp_path / "before")
    files[changed] += "\nX = 1"
    assert (checksum(tmp_path / "after") != before) == recompiled
