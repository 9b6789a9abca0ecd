import pytest
import stim

from hgp_stim import load_code
from hgp_stim.circuits.conjugation import conjugated
from hgp_stim.circuits.tracker import LostCheck
from hgp_stim.circuits.writer import CircuitWriter
from hgp_stim.compiler.schedule import Rounds
from hgp_stim.gadgets.steps import Block, Op, Piece, steps_of
from hgp_stim.gadgets.transversal import readout_op
from tests.random_programs import UNITARIES

CODE = load_code("toric-3")
BLOCKS = [Block(0, CODE, 0), Block(1, CODE, CODE.n)]
PAIRS = tuple(qubit for pair in zip(*(block.qubits for block in BLOCKS), strict=True) for qubit in pair)


def written(*pieces):
    writer = CircuitWriter(BLOCKS)
    slots = [slot for block in BLOCKS for slot in writer.tracker.slots(block)]
    writer.measure_ideally(slots, encode=True)
    for layers in pieces:
        writer.write_piece(Piece(steps_of(*([op] for op in layers))))
        writer.write_rounds(Rounds(1))
    return stim.Circuit("\n".join(writer.lines))


@pytest.mark.parametrize("gate", UNITARIES, ids=lambda gate: gate.name)
@pytest.mark.parametrize("inverse", [False, True])
def test_every_gate_moves_paulis_as_stim_does(gate, inverse):
    qubits = (1, 0)[: len(gate.tableau)]
    sites = [(basis, qubit) for basis in "XZ" for qubit in (0, 1)]
    columns = {site: 1 << at for at, site in enumerate(sites)}
    columns |= conjugated(columns.__getitem__, [Op(gate.name, qubits)], inverse)
    instruction = stim.Circuit(str(Op(gate.name, qubits)))
    for at, (basis, qubit) in enumerate(sites):
        pauli = stim.PauliString(2) * stim.PauliString({qubit: basis})
        xs, zs = (pauli.before(instruction) if inverse else pauli.after(instruction)).to_numpy()
        assert [bool(columns[site] >> at & 1) for site in sites] == [*xs, *zs]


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
