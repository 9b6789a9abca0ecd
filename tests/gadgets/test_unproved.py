"""A gate warns where the distance table does not prove it, and is silent where the table does."""

import csv

import pytest

from hgp_stim import HgpCode, circuit_distance, compile_program, generate_circuit, load_code
from scripts import ROOT
from scripts.distance.table import KINDS, program_for

# Dense layers take seconds to compile.
CELLS = [
    row
    for row in csv.DictReader((ROOT / "results" / "distance.csv").read_text().splitlines())
    if row["code"] in ("toric-5", "expander-225-9-6", "toric-7", "sym-392-32-7") and row["kind"] != "CZ layer"
]


@pytest.mark.parametrize("row", CELLS, ids=lambda row: f"{row['code']} {row['kind']}")
def test_warnings_agree_with_the_table(row):
    code = load_code(row["code"])
    schedule = compile_program(code, program_for(code, row["kind"]), **KINDS[row["kind"]][1])
    assert bool(schedule.warnings) == (int(row["lower"]) < code.d)


def test_a_recorded_proof_holds_and_goes_by_the_seeds():
    code = load_code("toric-6")
    assert circuit_distance(generate_circuit(code, "CZ 0 1")).lower == 6
    assert compile_program(HgpCode(code.seed_a, code.seed_b, name="mine"), "CZ 0 1").warnings == ()
    other = HgpCode(code.seed_a[[1, 0, 2, 3, 4, 5]], name="toric-6")
    (warning,) = compile_program(other, "CZ 0 1; XCX 0 1").warnings
    assert warning.startswith("round robins are not proved")


def test_a_gate_with_a_warning_of_its_own_gets_no_second():
    (warning,) = compile_program(load_code("toric-7"), "CZ 0 1", order="paper").warnings
    assert "at most 6" in warning
