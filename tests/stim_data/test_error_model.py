import numpy as np
import pytest
import stim

from hgp_stim.stim_data.error_model import error_matrices


def as_table(matrices):
    checks, observables = matrices.checks.toarray().T, matrices.observables.toarray().T
    return {
        (frozenset(np.flatnonzero(d).tolist()), frozenset(np.flatnonzero(o).tolist())): p
        for d, o, p in zip(checks, observables, matrices.priors, strict=True)
    }


def read_slowly(model):
    table = {}
    for instruction in model.flattened():
        if instruction.type == "error":
            detectors, observables = set(), set()
            for target in instruction.targets_copy():
                if not target.is_separator():
                    flipped = detectors if target.is_relative_detector_id() else observables
                    flipped ^= {target.val}
            key = frozenset(detectors), frozenset(observables)
            p, q = instruction.args_copy()[0], table.get(key, 0)
            table[key] = p * (1 - q) + q * (1 - p)
    return table


@pytest.mark.parametrize("decompose", [False, True])
def test_agrees_with_stims_own_objects_on_a_model_with_loops(decompose):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=20, after_clifford_depolarization=0.01
    )
    model = circuit.detector_error_model(decompose_errors=decompose)
    assert "repeat" in str(model)
    assert as_table(error_matrices(model)) == pytest.approx(read_slowly(model), rel=1e-12)


def test_tags_repeats_and_mechanisms_that_do_nothing():
    model = stim.DetectorErrorModel("""
        error[D7 (L1)](1e-30) D0 L0 L70
        error(0.1) D1 D1
        error(0) D2
        error(0.2) L0
        detector(1, 2) D4
    """)
    matrices = error_matrices(model)
    assert matrices.checks.shape == (5, 2)
    assert as_table(matrices) == {
        (frozenset({0}), frozenset({0, 70})): 1e-30,
        (frozenset(), frozenset({0})): 0.2,
    }


@pytest.mark.parametrize(("text", "detectors"), [("", 0), ("detector D2", 3)])
def test_no_errors(text, detectors):
    matrices = error_matrices(stim.DetectorErrorModel(text))
    assert matrices.checks.shape == (detectors, 0)
    assert matrices.observables.shape == (0, 0)
