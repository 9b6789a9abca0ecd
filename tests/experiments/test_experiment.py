import numpy as np
import pytest
import stim

from hgp_stim import (
    CircuitOptions,
    HgpCode,
    InputError,
    build_experiment,
    coupling_graph,
    generate_circuit,
    load_code,
    reed_muller_code,
)

CODE = load_code("sym-98-32-3")
CZ = "CZ L4.3 R3.4"
PROGRAMS = [
    CZ,
    "XCX 1 20; IDLE 4",
    "CX 20 1",
    "H_SWAP_TWIN; CZ_S",
    "CZ_SIBLING; H_SWAP_SIBLING; Y 3",
    "S 0; T 21",
]


def layers(circuit):
    result = [[]]
    for op in circuit.flattened():
        result.append([]) if op.name == "TICK" else result[-1].append(op)
    return result


def physical(op):
    gate = stim.gate_data(op.name)
    acts = gate.is_unitary or gate.is_reset or op.name in ("M", "MX")
    return acts and all(target.is_qubit_target for target in op.targets_copy())


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"between": "paper", "native": "cz"},
        {"rounds_between": 0, "rounds_before": 0, "swaps": "relabel"},
        {"experiment": "hardware", "native": "cx", "rounds_between": 3},
        {"experiment": "hardware", "basis": "X", "rounds_before": 0, "echo": True},
    ],
    ids=str,
)
def test_detectors_are_deterministic_and_none_is_lost(program, options):
    circuit = generate_circuit(CODE, program, t_as_s=True, **options)
    assert circuit.detector_error_model().num_errors == 0
    # The ideal encoding is noiseless, so what it alone determines needs no detector.
    encoding = circuit[: next(at for at, op in enumerate(circuit) if op.name == "TICK")]
    assert circuit.missing_detectors().num_detectors == encoding.count_determined_measurements()
    assert len(circuit.get_final_qubit_coordinates()) == circuit.num_qubits
    assert all(len(place) == 7 for place in circuit.get_detector_coordinates().values())
    for layer in layers(circuit):
        qubits = [target.value for op in layer if physical(op) for target in op.targets_copy()]
        assert len(qubits) == len(set(qubits))


def test_a_lost_detector_is_noticed():
    circuit = generate_circuit(CODE, CZ, experiment="hardware", basis="X")
    circuit.pop(max(at for at, op in enumerate(circuit[: len(circuit) // 2]) if op.name == "DETECTOR"))
    assert circuit.missing_detectors().num_detectors == 1


def test_detector_counts():
    steps = build_experiment(CODE, CZ, order="paper").schedule.steps
    gate, dressed = stim.Circuit(f"I {CODE.n - 1}"), 0
    for step in steps:
        gate += step.circuit()
        checks = [stim.PauliString(CODE.n) * stim.PauliString(dict.fromkeys(c, "X")) for c in CODE.x_checks]
        dressed += sum(check.after(gate) != check for check in checks)
    assert generate_circuit(CODE, CZ, order="paper").num_detectors == 6 * 98 - dressed == 551
    assert generate_circuit(CODE, CZ, order="paper", between="paper").num_detectors == 6 * 98 - 3 * 49


@pytest.mark.parametrize("name", ["sym-98-32-3", "sym-98-18-4"])
def test_a_round_has_eight_two_qubit_layers(name):
    circuit = generate_circuit(load_code(name), "IDLE 1")
    assert sum(any(op.name == "CX" for op in layer) for layer in layers(circuit)) == 8


def test_long_idles_repeat():
    looped = generate_circuit(CODE, "IDLE 5; CZ_S", p=1e-3)
    assert "REPEAT 5 {" in str(looped)
    assert len(str(generate_circuit(CODE, "IDLE 100000"))) < len(str(looped))
    assert looped.num_detectors == 8 * 98


@pytest.mark.parametrize("basis", "XZ")
def test_an_error_flips_the_detectors_and_observables_that_it_should(basis):
    circuit = generate_circuit(CODE, "IDLE 2")
    qubit = CODE.qubit("L", 3, 4)
    start = next(at for at, op in enumerate(circuit) if op.name == "TICK")
    circuit.insert(start, stim.Circuit(f"{basis}_ERROR(1) {qubit}"))
    events, flips = circuit.compile_detector_sampler().sample(1, separate_observables=True)
    places = circuit.get_detector_coordinates()
    seen = {("XZ"[int(places[d][3])], *places[d][5:], places[d][2]) for d in np.flatnonzero(events)}
    assert seen == {
        (c.basis, c.row, c.column, 0) for c in CODE.checks if c.basis != basis and qubit in c.qubits
    }
    assert list(np.flatnonzero(flips)) == [1 + 32 * (basis == "X")]


@pytest.mark.parametrize("native", ["cx", "cz"])
def test_hardware_circuits_hold_only_physical_native_operations(native):
    circuit = generate_circuit(CODE, "H 0; XCX 1 20; T 2", experiment="hardware", native=native, t_as_s=True)
    ops = list(circuit.flattened())
    one_qubit = {"H", "S", "S_DAG", "X", "Y", "Z", "R", "M"}
    notes = {"QUBIT_COORDS", "DETECTOR", "OBSERVABLE_INCLUDE", "TICK"}
    assert {op.name for op in ops} - one_qubit - notes == {native.upper()}
    for op in ops:
        wanted = (
            "is_measurement_record_target"
            if op.name in ("DETECTOR", "OBSERVABLE_INCLUDE")
            else "is_qubit_target"
        )
        assert all(getattr(target, wanted) for target in op.targets_copy())


@pytest.mark.parametrize(
    ("program", "basis", "parities"),
    [
        ("X 0", "Z", {"Z(L2.2)": 1, "Z(R2.2)": 0}),
        ("CZ 0 1", "X", {}),
        ("H 0; CX 0 1; X 1", "Z", {"Z(L2.2)*Z(R2.2)": 1}),
        ("S 0; IDLE 0; S 0; H 1", "X", {"X(L2.2)": 1}),
    ],
)
def test_hardware_observables_are_the_deterministic_parities(program, basis, parities):
    experiment = build_experiment(load_code("toric-3"), program, experiment="hardware", basis=basis)
    assert {o.label: o.expected for o in experiment.observables} == parities
    records = experiment.circuit.compile_sampler(seed=1).sample(20)
    raw, count = np.zeros((20, len(parities)), bool), 0
    for op in experiment.circuit.flattened():
        count += op.num_measurements
        for target in op.targets_copy() if op.name == "OBSERVABLE_INCLUDE" else ():
            raw[:, int(op.gate_args_copy()[0])] ^= records[:, count + target.value]
    assert (raw == list(parities.values())).all()


def test_untested_gates_are_reported():
    def warnings(**options):
        return " ".join(build_experiment(CODE, CZ, experiment="hardware", **options).warnings)

    assert CZ in warnings(basis="X") and "--echo" in warnings(basis="X")
    assert "--basis X" in warnings(basis="Z", echo=True)
    assert warnings(basis="X", echo=True) == ""


@pytest.mark.parametrize("gate", ["H_SWAP_TWIN", "H_SWAP_SIBLING"])
def test_relabelled_swaps_need_no_new_couplings(gate):
    relabelled = generate_circuit(CODE, gate, swaps="relabel")
    assert "SWAP" not in str(relabelled)
    assert coupling_graph(relabelled) == coupling_graph(generate_circuit(CODE, "IDLE 1"))


def test_resources():
    resources = build_experiment(CODE, CZ, between="paper", order="paper").resources
    assert (resources.qubits, resources.time_steps, resources.rounds) == (196, 4, 5)
    assert resources.two_qubit_gates == 16 + 2 * 784 + 3 * 392
    assert build_experiment(CODE, CZ).gate_observables == (4, 17, 36, 49)


def test_seeds_with_empty_rows_and_columns():
    circuit = generate_circuit(HgpCode([[1, 1, 0], [0, 0, 0]]), "CZ_S; H 0", p=1e-3)
    assert circuit.detector_error_model().num_errors > 0


def test_options_survive_json():
    options = CircuitOptions(echo=True, s_factory=CODE, t_factory=reed_muller_code())
    assert CircuitOptions.from_json(options.to_json()).to_json() == options.to_json()


@pytest.mark.parametrize(
    ("program", "options", "cause"),
    [("T 0", {}, "t_as_s=True"), (CZ, {"basis": "X"}, "hardware"), (CZ, {"nosie": "uniform"}, "nosie")],
)
def test_refusals(program, options, cause):
    with pytest.raises(InputError, match=cause):
        generate_circuit(CODE, program, **options)


def test_a_record_past_stims_reach_is_refused(command):
    status, _, message = command("run toric-3 --program 'M 0; IDLE 1000000; M 0' --shots 1")
    assert status == 2 and "stim can look back over 16,777,215" in message
