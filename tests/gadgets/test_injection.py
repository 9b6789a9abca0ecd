import numpy as np
import pytest
import scipy.sparse
import stim

from hgp_stim import (
    CssCode,
    build_segments,
    compile_program,
    hamming_seed,
    load_code,
    reed_muller_code,
    verify_program,
)

CODE = load_code("sym-98-32-3")
STEANE = CssCode(hamming_seed(3), hamming_seed(3), name="steane")
FOUR = CssCode([[1, 1, 1, 1]], [[1, 1, 1, 1]], name="four")
RM = reed_muller_code()
TWO_RM = CssCode(*(scipy.sparse.block_diag([h, h]) for h in (RM.hx, RM.hz)), name="two-rm")


def test_h_is_three_s_and_two_h_swaps():
    schedule = compile_program(CODE, "H L3.4")
    assert schedule.injected_states == 3
    assert sum(op.name == "SWAP" for step in schedule.steps for op in step.ops) == 2
    assert [block.code.name for block in schedule.blocks[1:]] == ["surface-3"]


@pytest.mark.parametrize(
    ("gate", "factory", "blocks", "protected"),
    [
        ("S", STEANE, 2, True),
        ("S", CODE, 1, True),
        ("S", FOUR, 1, False),
        ("S", CssCode(CODE.hx, CODE.hz), 1, False),
        ("T", RM, 2, True),
        ("T", TWO_RM, 1, True),
        ("T", STEANE, 2, False),
        ("T", FOUR, 1, False),
    ],
)
def test_any_css_code_is_a_factory(gate, factory, blocks, protected):
    program, options = f"{gate} L3.3; {gate}_DAG R4.4", {f"{gate.lower()}_factory": factory, "order": "paper"}
    schedule = compile_program(CODE, program, t_as_s=True, **options)
    assert len(schedule.blocks) == 1 + blocks
    assert any("distance 1" in warning for warning in schedule.warnings) != protected
    assert verify_program(CODE, program, **options).problem is None
    assert verify_program(CODE, program, t_as_s=True, **options).problem is None


def test_a_weaker_factory_gets_a_warning():
    assert "at most 3" in " ".join(compile_program(load_code("toric-4"), "T 0").warnings)
    assert "at most 2" in " ".join(compile_program(CODE, "S 0", s_factory=load_code("surface-2")).warnings)


@pytest.mark.parametrize("seed", range(3))
def test_the_reed_muller_state_as_a_dense_vector(seed):
    stage = build_segments(load_code("surface-2"), "T 0", experiment="unitary").stages[0]
    simulator = stim.TableauSimulator(seed=seed)
    simulator.do(stage.before)
    # Project a random vector onto the stabilizers of the factory, which follows the five data qubits.
    states = np.arange(2**15)
    state, ones = np.random.default_rng(seed).normal(size=2**15), np.bitwise_count(states).astype(int)
    for stabilizer in simulator.canonical_stabilizers():
        x, z = (int(bits[5:20] @ 2 ** np.arange(15)) for bits in stabilizer.to_numpy())
        assert not x & z
        state = state + (stabilizer.sign * (-1.0) ** np.bitwise_count(states & z) * state)[states ^ x]
    state /= np.linalg.norm(state)
    assert stage.t_layer == {"T_DAG": list(range(5, 20))}
    state = state * np.exp(-1j * np.pi / 4 * ones)
    wanted = np.zeros(2**15, complex)
    for pattern in range(16):
        word = sum(1 << (point - 1) for point in range(1, 16) if (point & pattern).bit_count() % 2)
        wanted[word], wanted[word ^ (2**15 - 1)] = 1, np.exp(1j * np.pi / 4)
    assert abs(np.vdot(wanted, state)) / np.sqrt(32) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("program", "angle"), [("T 0", 1), ("T 0; IDLE 0; S 0", 3), ("T_DAG 0; IDLE 0; S 0", 1)]
)
def test_the_true_physical_t_circuit(program, angle):
    clifft = pytest.importorskip("clifft")
    segments = build_segments(CODE, program, experiment="hardware", basis="X")
    (stage, last), shots = segments.stages, 4000
    (correction,) = stage.corrections
    t_layer = [f"{name} {' '.join(map(str, qubits))}" for name, qubits in stage.t_layer.items()]
    readout = stage.before.num_measurements + np.array(stage.readouts[correction.state])
    final = np.array(segments.logical_readouts["L3.3"]) - last.before.num_measurements
    # clifft cannot branch, so each path runs on its own and keeps the shots that would have taken it.
    for taken in (False, True):
        parts = [stage.before, *t_layer, stage.after, *[correction.circuit] * taken, last.before]
        text = "\n".join(part if isinstance(part, str) else str(part.without_tags()) for part in parts)
        result = clifft.sample(clifft.compile(text), shots, seed=5)
        records = np.asarray(result.measurements, int)
        kept = (records[:, readout].sum(axis=1) % 2 == correction.when) == taken
        assert not np.asarray(result.detectors).any()
        assert kept.mean() == pytest.approx(0.5, abs=0.04)
        x_bar = np.mean(1 - 2 * (records[kept][:, final].sum(axis=1) % 2))
        assert x_bar == pytest.approx(np.cos(angle * np.pi / 4), abs=0.06)
