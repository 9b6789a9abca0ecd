import pytest
import stim

from hgp_stim import load_code
from hgp_stim.circuits.layers import MeasurementLayer, stim_text
from hgp_stim.circuits.writer import CircuitWriter
from hgp_stim.compiler.dressing import LostCheck
from hgp_stim.compiler.rounds import with_rounds
from hgp_stim.compiler.schedule import Rounds, Schedule
from hgp_stim.gadgets.steps import Block, Op, Piece, steps_of
from hgp_stim.gadgets.transversal import readout_op
from hgp_stim.stim_data.conjugation import conjugate
from tests.random_programs import UNITARIES

CODE = load_code("toric-3")
BLOCKS = [Block(0, CODE, 0), Block(1, CODE, CODE.n)]
PAIRS = tuple(qubit for pair in zip(*(block.qubits for block in BLOCKS), strict=True) for qubit in pair)


def written(*pieces):
    items = [item for layers in pieces for item in (Piece(steps_of(*([op] for op in layers))), Rounds(1))]
    writer = CircuitWriter(BLOCKS)
    writer.layers.append(MeasurementLayer(writer.measure_ideally(BLOCKS, encode=True)))
    for item in with_rounds(Schedule(tuple(BLOCKS), tuple(items), final_data=tuple(BLOCKS))).items:
        writer.write_piece(item) if isinstance(item, Piece) else writer.write_rounds(item)
    return stim.Circuit(stim_text(writer.layers))


@pytest.mark.parametrize("gate", UNITARIES, ids=lambda gate: gate.name)
@pytest.mark.parametrize("inverse", [False, True])
def test_every_gate_moves_paulis_as_stim_does(gate, inverse):
    qubits = (1, 0)[: len(gate.tableau)]
    sites = [(basis, qubit) for basis in "XZ" for qubit in (0, 1)]
    columns = {2 * qubit + (basis == "Z"): 1 << at for at, (basis, qubit) in enumerate(sites)}
    conjugate(columns, gate.name, qubits, inverse)
    instruction = stim.Circuit(str(Op(gate.name, qubits)))
    for at, (basis, qubit) in enumerate(sites):
        pauli = stim.PauliString(2) * stim.PauliString({qubit: basis})
        xs, zs = (pauli.before(instruction) if inverse else pauli.after(instruction)).to_numpy()
        assert [bool(columns[site] >> at & 1) for site in (0, 2, 1, 3)] == [*xs, *zs]


@pytest.mark.parametrize("name", ["CX", "XCZ", "SWAP", "CXSWAP"])
def test_a_transversal_gate_between_blocks_keeps_every_detector(name):
    circuit = written([Op(name, PAIRS)])
    assert circuit.num_detectors == 2 * len(CODE.checks)
    assert circuit.detector_error_model().num_errors == 0


def test_gates_that_only_together_keep_the_checks():
    everything = BLOCKS[0].qubits
    circuit = written([Op("SQRT_X", everything), Op("C_XYZ", everything), Op("H_XY", everything)] * 2)
    assert circuit.num_detectors == 2 * len(CODE.checks)
    assert circuit.detector_error_model().num_errors == 0


@pytest.mark.parametrize(
    "op", [Op("SQRT_X", (0,)), Op("CY", (0, 20)), Op("ISWAP", (0, 1)), Op("CZ", PAIRS)], ids=str
)
def test_a_check_that_does_not_come_back_raises(op):
    with pytest.raises(LostCheck, match="has not come back"):
        written([op])


def test_a_block_cannot_be_read_out_under_a_dressed_check():
    with pytest.raises(LostCheck, match="at a readout"):
        written([Op("CZ", (0, 20)), readout_op(BLOCKS[1], "X")])


@pytest.mark.parametrize("name", ["MPP", "X_ERROR", "SPP", "NONSENSE"])
def test_an_unknown_gate_raises(name):
    with pytest.raises(NotImplementedError, match=name):
        written([Op(name, (0,))])
