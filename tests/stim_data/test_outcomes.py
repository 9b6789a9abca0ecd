import random

import pytest
import stim

from hgp_stim import InputError
from hgp_stim.stim_data.outcomes import Outcome, outcome_lines, read_outcomes


def test_outcomes_survive_text_loss_of_noise_and_later_records():
    rng = random.Random(1)
    outcomes = [Outcome(tuple(rng.sample(range(12), size)), rng.random() < 0.5) for size in range(9)]
    lines = ["M(0.1) 0 1", "REPEAT 5 {", "MPP X0*X1", "MPAD 0", "}", *outcome_lines(outcomes, 12), "M 3"]
    circuit = stim.Circuit("\n".join(lines))
    for form in (circuit, stim.Circuit(str(circuit)), circuit.without_noise()):
        assert read_outcomes(form) == outcomes
    assert read_outcomes(stim.Circuit("M 0\nSHIFT_COORDS[outcomes follow](1)")) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SHIFT_COORDS[outcome 0: 2 -1]", "the constant 0 or 1"),
        ("SHIFT_COORDS[outcome 0: 0 1]", "negative lookbacks"),
        ("SHIFT_COORDS[outcome 0 0 -1]", "a colon"),
        ("SHIFT_COORDS[outcome 0: 0 -3]", "looks back 3 records, and 2"),
        ("SHIFT_COORDS[outcome 0: 0 -0]", "looks back 0"),
        ("SHIFT_COORDS[outcome 1: 0]", "not outcome 0"),
        ("SHIFT_COORDS[outcome 0: 0]\nSHIFT_COORDS[outcome 0: 1]", "twice"),
        ("REPEAT 2 {\nSHIFT_COORDS[outcome 0: 0]\n}", "REPEAT"),
    ],
)
def test_malformed_lines(text, cause):
    with pytest.raises(InputError, match=cause):
        read_outcomes(stim.Circuit(f"M 0 1\n{text}"))


def test_a_record_yet_to_come_cannot_be_written():
    with pytest.raises(ValueError, match="outside the first 2"):
        outcome_lines([Outcome((2,))], 2)
