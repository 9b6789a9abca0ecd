"""True T gates under noise. The comparison with clifft needs Python 3.12."""

import json

import numpy as np
import pytest

import hgp_stim
from hgp_stim import BpOsdWindow, InputError, run_program
from hgp_stim.codes import gf2
from hgp_stim.simulation.paths import Path, PathDecoders
from hgp_stim.simulation.t_layers import TLayer
from hgp_stim.stim_data.shots import pack
from scripts.simulation.exact import branching, deviations, measure

FACTORY = hgp_stim.reed_muller_code().dual()
DECODER = BpOsdWindow()
ONE_T = "RX 0; T 0; MX 0"


def test_every_x_error_before_the_t_layer_becomes_a_mixture_of_paulis():
    """Against the dense vector: each drawn Pauli's state holds just its chance of the true state."""
    layer, rng = TLayer(FACTORY, -1), np.random.default_rng(0)
    words = np.array(gf2.times(range(32), [*gf2.packed_rows(FACTORY.hz), gf2.pack(FACTORY.logicals[0].z)]))
    cosets = {
        tuple(np.bitwise_count(x & np.array(gf2.packed_rows(FACTORY.hx))) % 2): x
        for x in rng.integers(2**15, size=12_000).tolist()
    }
    assert len(cosets) == 2**10

    def t_layer_on(support):
        state = np.zeros(2**15, complex)
        state[support] = np.exp(-1j * np.pi / 4 * np.bitwise_count(support)) / np.sqrt(32)
        return state

    ideal = t_layer_on(words)[words]
    for x in cosets.values():
        after, true = layer.after(x), t_layer_on(words ^ x)
        signs = (-1.0) ** np.bitwise_count(np.array(after.zs)[:, None] & words)
        overlaps = np.abs((signs * ideal).conj() @ true[words ^ after.x]) ** 2
        assert overlaps == pytest.approx(after.chances) and overlaps.sum() == pytest.approx(1)


@pytest.mark.parametrize("native", ["any", "cz"])
@pytest.mark.slow
def test_the_decoders_model_fires_detectors_as_often_as_the_circuit_does(native):
    path, shots = Path(branching(ONE_T, 2e-4, native=native).stages, [True]), 200_000
    sampled = path._sampled(0, shots).get_detector_flips(bit_packed=True)
    true = np.bitwise_count(sampled).sum(axis=1).astype(int)
    model = path.model().compile_detector_sampler(seed=1).sample(shots).sum(axis=0)
    assert true.max() > 500 and (np.abs(true - model) < 5 * np.sqrt(true + model + 1) + 0.02 * true).all()


@pytest.mark.parametrize("taken", [False, True])
@pytest.mark.parametrize("gate", ["T", "T_DAG"])
def test_a_decoder_that_errs_at_a_branch_gives_the_inverse_gate(gate, taken, monkeypatch):
    """With the branch taken, it leaves a Z as well."""
    program, corrections = branching(f"RX 0; {gate} 0; IDLE 0; S 0; MX 0", 1e-9), Path.corrections
    right = program.sample_path(4000, [taken], 0, PathDecoders(DECODER))
    monkeypatch.setattr(Path, "corrections", lambda *given: corrections(*given) ^ np.array([True, False]))
    wrong = program.sample_path(4000, [taken], 0, PathDecoders(DECODER))
    eighths = 1 if gate == "T" else -1
    for found, angle in ((right, eighths + 2), (wrong, -eighths + 2 + 4 * taken)):
        assert found.outcomes.mean() == pytest.approx(np.sin(angle * np.pi / 8) ** 2, abs=0.03)
    # With that Z, the outcome happens to keep its distribution.
    assert not right.failed.any() and (wrong.failed != taken).all()


@pytest.mark.slow
def test_a_branch_is_decided_before_any_later_detector():
    path = Path(branching(ONE_T, 1e-3).stages, [True])
    events = np.random.default_rng(0).random((path.model().num_detectors, 64)) < 0.02
    decided, changed = path._forks[0][0], events.copy()
    changed[decided:] = events[decided:, ::-1]
    one, other = (
        path.corrections(PathDecoders(DECODER), pack(each), 64, np.arange(64)) for each in (events, changed)
    )
    assert one[:, 0].any() and (one[:, 0] == other[:, 0]).all() and (one[:, 1] != other[:, 1]).any()


@pytest.mark.slow
def test_no_single_fault_fails_as_a_rate_in_proportion_to_p_would_show():
    rare, common = (
        run_program("surface-3", ONE_T, shots, p, noise="idle-per-round", seed=1, processes=1).to_json()[
            "rate"
        ]
        for p, shots in ((2e-4, 80_000), (1e-3, 8000))
    )
    assert 0 < 12 * rare < common


@pytest.mark.slow
def test_shots_part_at_a_branch_on_their_own_outcome():
    text = "RX 0; T 0; MX 0; CX rec[-1] 1; H 0; T 0; M 1"
    result = run_program("toric-3", text, 512, 1e-5, seed=2, processes=1)
    assert set(result.counts) == {"00", "11"} and 40 < result.counts["11"] < 115 and result.failures == 0


@pytest.mark.slow
def test_the_command_runs_true_t_gates_and_repeats_by_its_seed(command, tmp_path):
    line = f"run surface-3 --program '{ONE_T}' --p 0.003 --shots 400 --seed 3 --processes 1"
    found = json.loads(command(f"{line} --json --out", tmp_path / "out.01")[1])
    assert found["t_gates"] == 1 and found["physical"] and found["low"] < found["rate"] < found["high"] < 1
    assert (tmp_path / "out.01").read_text().count("1") == found["counts"]["1"]
    assert f"{found['failures']} shots are left with an error" in command(line)[1] and found["failures"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"decoder": "reshape"}, "from the past alone"),
        ({"min_confidence": 1}, "no confidences"),
        ({"postselect": True}, "postselect"),
        ({"erasure": 0.5}, "erasure"),
        ({"t_factory": hgp_stim.load_code("surface-2")}, "transversal T"),
    ],
)
def test_what_true_t_gates_lack_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        run_program("surface-2", ONE_T, 10, 1e-3, **options)


@pytest.mark.parametrize(("t_gates", "p"), [(1, 3e-3), (2, 1e-3)])
def test_rates_are_those_of_an_exact_simulation(t_gates, p):
    pytest.importorskip("clifft")
    row = measure(t_gates, p, 3000)
    assert row["exact_shots"] == pytest.approx(3000, rel=0.1) and abs(deviations(row)) < 3.7
    # Without noise these would be far too few.
    assert deviations(row | {"ones": 0.1464 * row["shots"] * (t_gates % 2)}) < -3.7
