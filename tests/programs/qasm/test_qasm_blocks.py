"""From a program's text to blocks and printed outcomes."""

import pytest

import hgp_stim


@pytest.mark.parametrize(
    ("source", "blocks", "taken", "words"),
    [
        (
            "cx $12, $13;",
            None,
            7,
            "fit in 1; 6 unused, namely blocks 0, 1, 2, 3, 4, 5. .*from 0 without gaps",
        ),
        ("qubit[4] q; cx q[0], q[1]; barrier q;", None, 2, "1 unused, namely block 1. .*declare no others"),
        ("cx $0, $2;", None, 2, "fit in 1. .*without gaps"),
        ("x $0;", 30, 30, r"29 unused, namely blocks 1, 2, .*, \.\.\., 29. .*`blocks=1`"),
        ("CZ 0 1", 2, 2, "namely block 1. .*`blocks=1`"),
        ("CX 0 4", "auto", 3, "namely block 1. .*`blocks=2`"),
    ],
)
def test_spare_blocks_are_kept_with_one_warning(source, blocks, taken, words):
    code = hgp_stim.load_code("toric-3")
    with pytest.warns(hgp_stim.HgpStimWarning, match=words) as caught:
        program = hgp_stim.parse_program(code, source, blocks)
        assert hgp_stim.parse_program(code, program, blocks).blocks == taken
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("source", "blocks"), [("qubit[3] q; h q;", None), ("CX 0 2", 2), ("IDLE 3", 2)])
def test_blocks_that_are_meant_give_no_warning(source, blocks):
    assert hgp_stim.parse_program(hgp_stim.load_code("toric-3"), source, blocks).blocks == 2


def test_a_run_prints_computed_outputs_alone():
    text = "qubit[2] q; output bit[2] r; x q[0]; bit[2] m = measure q; r[0] = m[0] ^ m[1]; r[1] = !m[0];"
    assert hgp_stim.run_program(hgp_stim.load_code("toric-3"), text, shots=5).counts == {"01": 5}
