"""Constructions that the compiler avoids, built by hand to show why."""

from dataclasses import dataclass, replace

import pytest
import stim

from hgp_stim import CircuitOptions, circuit_distance, generate_circuit, load_code, parse_program
from hgp_stim.compiler.rounds import Contact, Round, with_rounds
from hgp_stim.compiler.schedule import Rounds
from hgp_stim.experiments.experiment import write_experiment
from hgp_stim.experiments.writing import compile_experiment
from hgp_stim.gadgets.orders.ordering import paper_order
from hgp_stim.gadgets.steps import Line, Piece, steps_of
from hgp_stim.gadgets.tiles import round_robin

CODE = load_code("sym-98-32-3")
CZ = "CZ L4.3 R3.4"


def compiled(code, program):
    return compile_experiment(parse_program(code, program), CircuitOptions(order="paper"))


def circuit_of(experiment, schedule):
    return write_experiment(replace(experiment, schedule=schedule)).circuit


def direct_round_robin(code, first, second):
    experiment = compiled(code, f"CZ {first} {second}")
    block = experiment.schedule.blocks[0]
    gate = round_robin(*(Line(block, code.logical(label), "Z") for label in (first, second)), "")
    items = []
    for matching in paper_order(*map(len, gate.places)):
        items += [Rounds(1, half_done=frozenset([(0, "Z")])), Piece(steps_of([gate.op(matching)]))]
    return circuit_of(experiment, with_rounds(replace(experiment.schedule, items=(*items, Rounds(1)))))


@pytest.mark.parametrize(
    ("name", "first", "second"), [("sym-98-32-3", "L3.3", "L3.5"), ("sym-98-18-4", "L4.4", "L4.5")]
)
def test_a_round_robin_inside_a_sector_loses_distance(name, first, second):
    code = load_code(name)
    assert circuit_distance(direct_round_robin(code, first, second)).upper < code.d


def test_x_and_z_errors_cannot_be_decoded_apart():
    circuit = generate_circuit(CODE, CZ, p=1e-3)
    is_x = {index: place[3] == 0 for index, place in circuit.get_detector_coordinates().items()}

    def confused(visible):
        answers = {}
        for error in circuit.detector_error_model().flattened():
            if error.type == "error":
                targets = error.targets_copy()
                seen = frozenset(t.val for t in targets if t.is_relative_detector_id() and visible(t.val))
                flips = frozenset(t.val for t in targets if t.is_logical_observable_id() and t.val < CODE.k)
                answers.setdefault(seen, set()).add(flips)
        return any(len(flips) > 1 for flips in answers.values())

    assert confused(is_x.get) and not confused(lambda _: True)


@dataclass(frozen=True, eq=False)
class DressedRound(Round):
    """A kind of round that the package lacks: after the plain checks, each dressed one, gate by gate."""

    plain: Round
    dressed: dict

    @property
    def layers(self):
        contacts = (
            Contact(at, "IXYZ"[pauli[qubit]], qubit)
            for at, pauli in self.dressed.items()
            for qubit in pauli.pauli_indices()
        )
        return self.plain.layers + [[contact] for contact in contacts]


def test_measuring_dressed_checks_naively_loses_distance():
    experiment, done, items = compiled(CODE, CZ), stim.Circuit(), []
    checks = [
        stim.PauliString(CODE.n) * stim.PauliString(dict.fromkeys(c.qubits, c.basis)) for c in CODE.checks
    ]
    for item in experiment.schedule.items:
        if isinstance(item, Piece):
            done += item.steps[0].circuit()
        else:
            [plain] = item.of_blocks
            dressed = {at: check.after(done) for at, check in enumerate(checks) if at not in plain.checks}
            assert all(pauli != checks[at] for at, pauli in dressed.items())
            whole = DressedRound(plain.block, tuple(range(len(checks))), plain.schedule, plain, dressed)
            assert [stim.PauliString(CODE.n) * stim.PauliString(p) for p in whole.paulis.values()] == [
                check.after(done) for check in checks
            ]
            item = replace(item, of_blocks=(whole,))
        items.append(item)
    circuit = circuit_of(experiment, replace(experiment.schedule, items=tuple(items)))
    assert circuit.num_detectors == (experiment.schedule.rounds + 1) * len(checks)
    assert circuit_distance(circuit, noise="idle-per-round").upper < 3
