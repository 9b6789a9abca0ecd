import re
from pathlib import Path

import hgp_stim

ORDER = ["codes", "gates", "circuits", "verify", "decoders", "sweeps", "plots", "cli"]


def forbidden_imports(folder, source):
    imported = set(re.findall(r"^\s*(?:from|import) (?:hgp_stim\.)?(\w+)", source, re.MULTILINE))
    return imported & {*ORDER[ORDER.index(folder) + 1 :], *(["stim"] if folder == "codes" else [])}


def test_imports_only_point_up():
    package = Path(hgp_stim.__file__).parent
    found = {
        file.name: forbidden_imports(folder, file.read_text())
        for folder in ORDER
        for file in (package / folder).rglob("*.py")
    }
    assert len(found) > 50 and {name: imports for name, imports in found.items() if imports} == {}


def test_an_import_from_below_is_caught():
    assert forbidden_imports("codes", "import stim\nfrom hgp_stim.gates.steps import Op") == {"stim", "gates"}
