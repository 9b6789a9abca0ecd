import pytest

from hgp_stim import compile_program


def notes(program, **options):
    return [each for each in compile_program("toric-3", program, **options).warnings if "cancel" in each]


@pytest.mark.parametrize("synthesis", ["gates", "layers"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("H 0; CX 0 1", "CX 0 1; H 0; M 0 1"),
        ("CZ 0 1", "REPEAT 10 { CZ 0 1 }"),
        ("S 0; CZ 0 1; X 1", "S_DAG 0"),
        ("T 0; CZ 0 1", "T_DAG 0"),
        ("H 0; S 0; H 0; S 0", "H 0; S 0"),
        ("CZ_S", "CZ_S_DAG"),
    ],
)
def test_gates_that_cancel_get_a_note_and_a_barrier_keeps_them(before, after, synthesis):
    (note,) = notes(f"{before}; {after}", synthesis=synthesis)
    assert "IDLE 0" in note
    joined, apart = (
        compile_program("toric-3", between.join([before, after]), synthesis=synthesis).rounds
        for between in (";", "; IDLE 0;")
    )
    assert joined <= apart - ("REPEAT" not in after)


@pytest.mark.parametrize(
    "program",
    [
        "H 0; IDLE 0; H 0",
        "H 0; M 0; H 0",
        "H 0; T 0; H 0",
        "CX 0 1; T 1; CX 0 1",
        "X 0; X 0",
        "T 0; H 0; T_DAG 0",
    ],
)
def test_others_get_none(program):
    assert notes(program) == []


def test_run_says_so(command):
    status, _, message = command("run toric-3 --program 'H 0; CX 0 1; CX 0 1; H 0; M 0 1' --shots 1")
    assert status == 0 and "gates that cancel are left out" in message
