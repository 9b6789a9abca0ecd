"""Models made a slice at a time, against stim's model of the whole circuit."""

import itertools
import random

import numpy as np
import pytest
import stim

import hgp_stim
from hgp_stim.decoders.slicing import model as slicing
from hgp_stim.decoders.slicing import pieces, sampling
from hgp_stim.decoders.slicing.model import SlicedModel
from hgp_stim.stim_data.error_model import error_matrices
from tests.random_programs import UNITARIES, random_computation


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    monkeypatch.setattr(pieces, "FEWEST_DETECTORS", 3)
    monkeypatch.setattr(slicing, "MODEL_LINES", 40)


def mechanisms(faults, start=0, meaning=None):
    """The probability of each pair of a set of detectors and a set of observables."""
    flips = faults.observables.toarray().T if meaning is None else faults.observables.T @ meaning % 2
    found = {}
    for column, (first, end) in enumerate(itertools.pairwise(faults.checks.indptr)):
        key = tuple((faults.checks.indices[first:end] + start).tolist()), flips[column].tobytes()
        if key[0] or flips[column].any():
            found[key] = found.get(key, 0) + faults.priors[column] * (1 - 2 * found.get(key, 0))
    return found


def assert_equal_to_stims(source, seed):
    """On ranges that begin at random places, and together hold every mechanism once."""
    is_circuit = isinstance(source, stim.Circuit)
    whole = source.detector_error_model(approximate_disjoint_errors=True) if is_circuit else source
    model, found = SlicedModel(source), {}
    cuts = sorted({0, model.detectors, *random.Random(seed).choices(range(model.detectors + 1), k=3)})
    for start, kept in itertools.pairwise(cuts if len(cuts) > 1 else [0, 0]):
        part = model.range(start, kept, model.detectors)
        for key, p in mechanisms(part.matrices(), start, part.meaning).items():
            if not key[0] or key[0][0] < kept:
                found[key] = found.get(key, 0) + p * (1 - 2 * found.get(key, 0))
    expected = mechanisms(error_matrices(whole))
    assert found.keys() == expected.keys()
    assert np.allclose([found[key] for key in expected], list(expected.values()), rtol=1e-11, atol=0)
    return len(found)


def random_noisy_circuit(seed, qubits=5):
    """Any instructions, with a detector or an observable on each parity that is deterministic."""
    chance = random.Random(seed)

    def line():
        a, b, c = chance.sample(range(qubits), 3)
        gate, p = chance.choice(UNITARIES), chance.random() / 20
        product = "*".join(chance.choice("XYZ") + str(q) for q in (a, b, c))

        def rates(count):
            return ",".join(str(chance.choice([0, chance.random() / 40])) for _ in range(count))

        return chance.choice(
            [f"{gate.name} {a} {b} {b} {c}", f"{chance.choice(['SPP', 'SPP_DAG'])} !{product} X{a}"]
            + [f"{name}({p}) {a} !{b}" for name in ("M", "MX", "MY", "MR", "MRX", "MRY")]
            + [f"{name}({p}) {a} {b} {a} {b}" for name in ("MXX", "MYY", "MZZ", "DEPOLARIZE2", "II_ERROR")]
            + [f"{name}({p}) {a} {b}" for name in ("X_ERROR", "Y_ERROR", "Z_ERROR", "DEPOLARIZE1")]
            + [f"{name} {a} {b}" for name in ("R", "RX", "RY")]
            + [f"MPP({p}) {product} {product}", f"MPAD({p}) 0 1", f"HERALDED_ERASE({p}) {a} {b}"]
            + [f"PAULI_CHANNEL_1({rates(3)}) {a}", f"PAULI_CHANNEL_2({rates(15)}) {a} {b}"]
            + [f"HERALDED_PAULI_CHANNEL_1({rates(4)}) {a}", f"X_ERROR(0.75) {a}", f"CX sweep[0] {a}"]
            + [f"E({p}) X{a} Y{b}\nELSE_CORRELATED_ERROR({p}) Z{c}\nELSE_CORRELATED_ERROR(0.2) Z{a}"]
            + [f"{name} rec[-{chance.randint(1, 4)}] {a} {b} {c}" for name in ("CX", "CY", "CZ")]
            + [f"{name} {a} rec[-{chance.randint(1, 4)}]" for name in ("XCZ", "YCZ", "CZ")]
        )

    circuit = stim.Circuit("M 0 1 2 3")
    for _ in range(60):
        circuit += stim.Circuit(line())
        for missing in circuit.missing_detectors():
            is_observable = chance.random() < 0.2
            name, index = ("OBSERVABLE_INCLUDE", [chance.randrange(6)]) if is_observable else ("DETECTOR", [])
            circuit.append(name, missing.targets_copy(), index)
    return circuit


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_of_every_instruction(seed):
    assert assert_equal_to_stims(random_noisy_circuit(seed), seed) > 10


@pytest.mark.parametrize("seed", range(4))
def test_random_programs(seed):
    code = hgp_stim.load_code("toric-3")
    options = [
        {"experiment": "hardware"},
        {"experiment": "hardware", "synthesis": "layers", "erasure": 0.5},
        {"synthesis": "layers", "bias": 10},
        {"noise": "si1000"},
    ][seed]
    program = random_computation(seed, code.k, 2, 4) + "\nM 0 1" if seed < 2 else "H 0; IDLE 5; CZ 0 1"
    circuit = hgp_stim.generate_circuit(code, program, p=1e-3, blocks="auto", **options)
    assert assert_equal_to_stims(circuit, seed) > 1000


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
def test_loops_in_circuits_and_in_models(task):
    circuit = stim.Circuit.generated(
        task, distance=3, rounds=20, after_clifford_depolarization=0.001234567891
    )
    model = circuit.detector_error_model(decompose_errors="surface" in task)
    nested = model * 2 + stim.DetectorErrorModel("error(0.6) L0\nshift_detectors 900\nerror(0.1) L3")
    for source in (circuit, model, model.flattened(), nested):
        assert assert_equal_to_stims(source, 1) > 100


def test_the_comparison_notices_a_wrong_gate(monkeypatch):
    from hgp_stim.decoders.slicing import additions

    monkeypatch.setattr(additions, "additions", lambda op, right=additions.additions: right(op.fused([])))
    with pytest.raises(AssertionError):
        assert_equal_to_stims(
            stim.Circuit("X_ERROR(0.1) 0\nCX 0 1\nDEPOLARIZE1(0.1) 1\nOBSERVABLE_INCLUDE(0) Z1"), 0
        )


def test_a_random_parity_is_flipped_as_by_a_pauli_frame():
    circuit = stim.Circuit("H 0\nX_ERROR(0.125) 0\nCX 0 1\nZ_ERROR(0.25) 1\nM 0 1\nH 1\nM 1")
    part = SlicedModel(circuit, [[0], [0, 1], [2]]).range(0, 0, 0)
    found = mechanisms(part.matrices(), 0, part.meaning)
    assert found == {((), bytes([1, 0, 0])): 0.125, ((), bytes([0, 0, 1])): 0.25}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("M 1\nDETECTOR rec[-1]\nRX 0\nM 0\nDETECTOR rec[-1]", "detector D1 is random"),
        ("MX 0\nDETECTOR rec[-1]", "detector D0 is random"),
        ("M 0\nMX 0\nREPEAT 5 {\nM 0\n}\nOBSERVABLE_INCLUDE(2) rec[-1]", "observable L2 is random"),
        ("OBSERVABLE_INCLUDE(0) X0", "observable L0 is random"),
        ("M 0\nDETECTOR rec[-2]", "looks back past"),
        ("M 0\nOBSERVABLE_INCLUDE(0) rec[-2]", "looks back past"),
        ("ELSE_CORRELATED_ERROR(0.1) X0", "does not follow"),
        ("DEPOLARIZE1(0.9) 0", "no error model"),
        ("REPEAT 1000000000 {\nM 0\nDETECTOR rec[-1]\n}", "1,000,000,000 detectors"),
        ("REPEAT 100000 {\nREPEAT 100000 {\nH 0\n}\n}", "passes"),
    ],
)
def test_a_circuit_with_no_model_is_refused(text, cause):
    with pytest.raises(hgp_stim.InputError, match=cause):
        SlicedModel(stim.Circuit(text))


@pytest.mark.parametrize("seed", range(3))
def test_sampling_in_steps_agrees_with_stims_sampler(seed, monkeypatch):
    monkeypatch.setattr(sampling, "STEP_BITS", 1)
    circuit, shots = random_noisy_circuit(seed), 20_000
    parities = [[record] for record in range(0, circuit.num_measurements, 3)]
    cut = pieces.Pieces(circuit, parities)
    flips = np.zeros((shots, cut.observables), bool)
    steps = list(sampling.StepSampler(cut).steps(flips, seed))
    flips[:, circuit.num_observables :] ^= cut.parities(circuit.reference_sample())[circuit.num_observables :]
    records = circuit.compile_sampler(seed=seed).sample(shots)
    events = circuit.compile_m2d_converter().convert(measurements=records, append_observables=True)
    ours, theirs = (
        np.hstack(each).astype(np.float32) for each in ([*steps, flips], [events, records[:, ::3]])
    )
    assert len(steps) > 3 and np.abs(ours.T @ ours - theirs.T @ theirs).max() < 0.025 * shots
