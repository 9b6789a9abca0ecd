"""True T gates without noise, against dense state vectors that share nothing with the simulator."""

import itertools
import random

import numpy as np
import pytest
import stim
from scipy.stats import binom, fisher_exact

import hgp_stim
from hgp_stim import InputError, run_program
from hgp_stim.simulation.harm import Harm
from hgp_stim.simulation.operations import as_written
from hgp_stim.simulation.outcomes import Batch, simulate
from hgp_stim.simulation.state import LogicalState
from tests.random_programs import random_computation

T = np.diag([1, np.exp(1j * np.pi / 4)])


def on_qubits(vector, matrix, targets):
    """Axis q of the vector is qubit q."""
    gate = matrix.reshape([2] * 2 * len(targets))
    moved = np.tensordot(gate, vector, (range(len(targets), 2 * len(targets)), targets))
    return np.moveaxis(moved, range(len(targets)), targets)


def pauli_on(vector, statement, letters=None):
    for letter, qubit in zip(letters or statement.paulis, statement.targets, strict=True):
        vector = on_qubits(vector, stim.PauliString(letter).to_unitary_matrix(endian="big"), [qubit])
    return vector


def exact_distribution(program):
    start = np.zeros([2] * program.qubits, complex)
    start.flat[0] = 1
    branches = [("", start)]
    for each in program.gates:
        before, branches = branches, []
        for bits, vector in before:
            kind = type(each).__name__
            if kind == "Gate" and each.name != "IDLE":
                named = {"T": T, "T_DAG": T.conj()}
                matrix = named.get(each.name)
                if matrix is None:
                    matrix = stim.Tableau.from_named_gate(each.name).to_unitary_matrix(endian="big")
                vector = on_qubits(vector, matrix, list(each.targets))
            elif kind == "Feedback" and bits[each.outcome] == "1":
                vector = pauli_on(vector, each)
            if kind not in ("Measurement", "Reset"):
                branches.append((bits, vector))
                continue
            plus, minus = ((vector + sign * pauli_on(vector, each)) / 2 for sign in (1, -1))
            if kind == "Reset":
                branches += [(bits, plus), (bits, pauli_on(minus, each, "X" if each.paulis == "Z" else "Z"))]
            else:
                branches += [(bits + "01"[each.inverted], plus), (bits + "10"[each.inverted], minus)]
        branches = [(bits, vector) for bits, vector in branches if np.linalg.norm(vector) > 1e-5]
    chances = {}
    for bits, vector in branches:
        chances[bits] = chances.get(bits, 0) + np.linalg.norm(vector) ** 2
    return chances


def fits(counts, chances):
    shots = sum(counts.values())
    pairs = ((counts.get(key, 0), min(chances.get(key, 0), 1)) for key in counts.keys() | chances.keys())
    return all(min(binom.cdf(n, shots, p), binom.sf(n - 1, shots, p)) > 1e-6 for n, p in pairs)


def random_t_program(seed, blocks=2):
    turns = ["T {qubit}", "H {qubit}\nT_DAG {qubit}\nH {qubit}", "SQRT_X {qubit}\nT {qubit}"]
    everything = " ".join(map(str, range(2 * blocks)))
    return f"H 0 2\nT 0\n{random_computation(seed, 2, blocks, 9, turns)}\nH 0\nM {everything}"


@pytest.mark.parametrize("synthesis", ["gates", "layers"])
@pytest.mark.parametrize("seed", range(10))
def test_the_compiled_program_has_the_true_distribution(seed, synthesis):
    program = hgp_stim.parse_program("toric-2", random_t_program(seed), blocks=2)
    result = run_program(program.code, program, 20_000, seed=seed, synthesis=synthesis)
    assert fits(result.counts, exact_distribution(program))
    assert not result.to_json()["physical"] and "was not sampled" in str(result)


def test_s_in_place_of_t_would_be_caught():
    program = hgp_stim.parse_program("toric-2", "H 0; T 0; H 0; M 0")
    assert not fits(run_program(program.code, program, 2000, t_as_s=True).counts, exact_distribution(program))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hgp_stim.HgpStimWarning")
def test_published_programs_agree_with_qiskit(published_programs):
    from qiskit import qasm2, qasm3, transpile
    from qiskit_aer import AerSimulator

    files, shots = sorted(published_programs.glob("*.qasm")), 2000
    simulator = AerSimulator(max_parallel_threads=1, seed_simulator=0, shot_branching_enable=True)
    assert files
    for file in files:
        is_old = "OPENQASM 2" in file.read_text()
        circuit = (
            qasm2.load(file, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
            if is_old
            else qasm3.load(file)
        )
        theirs = (
            simulator.run(transpile(circuit, simulator, optimization_level=0), shots=shots)
            .result()
            .get_counts()
        )
        ours = run_program("cyclic-98-18-4", file, shots, seed=0).counts
        for key in ours.keys() | theirs.keys():
            counts = [each.get(key, 0) for each in (ours, theirs)]
            assert fisher_exact([counts, [shots - n for n in counts]]).pvalue > 1e-6, (file.name, key)


def test_many_qubits_in_superposition():
    qubits = " ".join(map(str, range(18)))
    ladder = "CX " + " ".join(f"{q} {q + 1}" for q in range(17))
    undone = "CX " + " ".join(f"{q} {q + 1}" for q in reversed(range(17)))
    program = hgp_stim.parse_program("cyclic-98-18-4", f"H {qubits}; {ladder}; T {qubits}; {undone}; MX 17")
    batch = Batch(0, np.zeros((4000, 18), bool))
    assert list(simulate(as_written(program), 18, batch, np.arange(4000), None)) == []
    assert fits({"1": batch.outcomes[0].sum(), "0": (~batch.outcomes[0]).sum()}, {"1": 0.14645, "0": 0.85355})


def test_only_the_qubits_that_need_amplitudes_count_towards_the_limit():
    state = LogicalState(200)
    state.undo(stim.Tableau.random(200))
    state.rotate(stim.PauliString("Z" * 200), 1.0)
    assert len(state._amplitudes) == 2
    qubits = " ".join(map(str, range(32)))
    with pytest.raises(InputError, match="more than 26 logical qubits"):
        run_program("cyclic-450-32-8", f"H {qubits}; T {qubits}; MX 0", 1)


def chances_with(operations, qubits, path, misread, flipped, shots=3000):
    batch = Batch(1, np.tile(misread, (shots, 1)))
    assert list(simulate(operations, qubits, batch, np.arange(shots), path)) == []
    bits = np.stack([batch.outcomes[number] for number in range(len(flipped))], axis=1) ^ flipped
    keys, counts = np.unique(bits, axis=0, return_counts=True)
    return {"".join(map(str, key.astype(int))): count for key, count in zip(keys, counts, strict=True)}


@pytest.mark.parametrize("seed", range(12))
def test_a_pattern_that_is_called_harmless_leaves_the_distribution(seed):
    chance = random.Random(seed)
    forms = ["H {0}", "H {0}", "S {0}", "CX {0} {1}", "T {0}", "T_DAG {0}"]
    lines = [chance.choice(forms).format(*chance.sample(range(2), 2)) for _ in range(6)]
    program = hgp_stim.parse_program("toric-2", "; ".join([*lines, "MR 0; T 1; MX 1"]))
    operations, count = as_written(program), sum(gate.name[0] == "T" for gate in program.gates)
    path, truth = [chance.random() < 0.5 for _ in range(count)], exact_distribution(program)
    patterns = np.array(list(itertools.product((False, True), repeat=count + 2)))
    harm = Harm(operations, 2, path, 2)
    failed = harm.failed(patterns[:, :count].copy(), patterns[:, count:])
    assert (~failed).sum() == len(patterns) >> harm.count
    for pattern in patterns[~failed][:16]:
        assert fits(chances_with(operations, 2, path, pattern[:count], pattern[count:]), truth)


@pytest.mark.parametrize(
    ("text", "count"),
    [("H 0; T 0; M 0", 0), ("T 0; M 0", 1), ("H 0; T 0; MX 0", 1), ("H 0 1; T 0 1; MX 0 1", 2)],
)
def test_which_errors_count(text, count):
    assert run_program("toric-2", text, 1).parities == count
