import warnings
from pathlib import Path

import pytest

import hgp_stim

PACKAGE = Path(hgp_stim.__file__).parent


def test_only_one_module_calls_pythons_warn():
    found = [
        file.name for file in PACKAGE.rglob("*.py") if "warnings.warn(" in file.read_text(encoding="utf-8")
    ]
    assert found == ["errors.py"]


def test_a_warning_points_at_the_callers_line_and_can_be_filtered():
    with pytest.warns(hgp_stim.HgpStimWarning, match="S takes their place") as caught:
        hgp_stim.make_tasks("toric-3", "T 0", 0.001)
    assert {each.filename for each in caught} == {__file__}
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", hgp_stim.HgpStimWarning)
        assert len(hgp_stim.make_tasks("toric-3", "T 0", 0.001)) == 1
