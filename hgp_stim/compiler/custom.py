"""A user's own gadget, read from its stim circuits and placed on blocks."""

from collections.abc import Sequence
from dataclasses import replace

import stim

from hgp_stim.codes.css import BASES, Basis
from hgp_stim.compiler.builder import Builder
from hgp_stim.errors import InputError
from hgp_stim.gadgets.ancillas import fresh_blocks
from hgp_stim.gadgets.gadget import Gadget, StepGroup
from hgp_stim.gadgets.steps import MEASURED_BASES, Block, Correction, Op, steps_of
from hgp_stim.gadgets.transversal import readout_op
from hgp_stim.programs.custom_gadgets import GadgetCall

# Those that `native=` can rewrite.
_TWO_QUBIT_GATES = ("CX", "CZ", "XCX", "SWAP")
_FEEDBACK: dict[str, tuple[Basis, ...]] = {"CX": ("X",), "CZ": ("Z",), "CY": BASES}


def add_custom(builder: Builder, call: GadgetCall) -> None:
    own, data = call.gadget, builder.data(call.blocks)
    helpers = builder.helpers(len(own.helpers), data)
    reader = _Reader(own.name, data + helpers)
    groups = [reader.group(stim.Circuit(text)) for text in own.steps]
    unfinished = frozenset((block.index, basis) for block in data + helpers for basis in BASES)
    groups[:-1] = [replace(group, half_done=unfinished) for group in groups[:-1]]
    if len(reader.read_out) != len(helpers) or any(group.readout for group in groups[:-1]):
        raise InputError(f"{own.name} must read out as many blocks as it has helpers, all in its last step")
    if helpers:
        bases = {block: BASES[basis == "Z"] for block, basis in zip(helpers, own.helpers, strict=True)}
        groups = fresh_blocks(bases, groups, plus_one=True)
    # The data of a block that is read out has moved to a helper that is not.
    unread = (block for block in helpers if block not in reader.read_out)
    outputs = tuple(next(unread) if block in reader.read_out else block for block in data)
    gadget = Gadget(
        "custom",
        own.name,
        tuple(data),
        tuple(groups),
        stim.Circuit(own.action),
        tuple(helpers),
        outputs,
        needs_plus_one=True,
    )
    builder.add(gadget, builder.in_turn)


class _Reader:
    def __init__(self, name: str, blocks: Sequence[Block]) -> None:
        self._name, self._blocks = name, blocks
        self._qubits = [qubit for block in blocks for qubit in block.qubits]
        self._records: list[int] = []
        self.read_out: dict[Block, Basis] = {}

    def group(self, circuit: stim.Circuit) -> StepGroup:
        if circuit.num_qubits > len(self._qubits):
            raise self._error(f"uses qubit {circuit.num_qubits - 1}, and its blocks have {len(self._qubits)}")
        layers: list[list[Op]] = [[]]
        corrections: list[Correction] = []
        for op in circuit:
            if op.name == "TICK":
                layers.append([])
            elif op.gate_args_copy() or any(t.is_inverted_result_target for t in op.targets_copy()):
                raise self._error(f"holds `{str(op)[:40]}`; write it with no noise, annotation or `!`")
            elif op.name in MEASURED_BASES:
                self._read([self._qubits[t.value] for t in op.targets_copy()], MEASURED_BASES[op.name])
            elif any(target.is_measurement_record_target for target in op.targets_copy()):
                corrections += (each for pair in op.target_groups() for each in self._feedback(op.name, pair))
            else:
                layers[-1].append(self._gate(op))
        for layer in layers:
            if len(qubits := [qubit for op in layer for qubit in op.qubits]) > len(set(qubits)):
                raise self._error("uses a qubit twice in one time step; put a TICK between those gates")
        if sorted(self._records) != sorted(qubit for block in self.read_out for qubit in block.qubits):
            raise self._error("must measure each qubit of a block once, or none of them")
        if not any(layers):
            raise self._error("has a step with no gates")
        readout = tuple(readout_op(block, basis) for block, basis in self.read_out.items())
        return StepGroup(steps=steps_of(*layers), readout=readout, corrections=tuple(corrections))

    def _gate(self, op: stim.CircuitInstruction) -> Op:
        gate = stim.gate_data(op.name)
        known = op.name in _TWO_QUBIT_GATES or (gate.is_unitary and gate.is_single_qubit_gate)
        if not known or not all(target.is_qubit_target for target in op.targets_copy()):
            allowed = f"one-qubit Clifford gates, {', '.join(_TWO_QUBIT_GATES)}, M, MX and Pauli feedback"
            raise self._error(f"holds `{str(op)[:40]}`; a gadget takes {allowed}")
        if self._records:
            raise self._error(f"has {op.name} after a measurement, where only Pauli feedback may stand")
        return Op(op.name, tuple(self._qubits[target.value] for target in op.targets_copy()), self._name)

    def _read(self, qubits: list[int], basis: Basis) -> None:
        self._records += qubits
        for block in (block for block in self._blocks if not set(qubits).isdisjoint(block.qubits)):
            if self.read_out.setdefault(block, basis) != basis:
                raise self._error("measures one block in two bases")

    def _feedback(self, name: str, pair: Sequence[stim.GateTarget]) -> list[Correction]:
        record, target = pair if len(pair) == 2 else (pair[0], pair[0])
        if name not in _FEEDBACK or not record.is_measurement_record_target or not target.is_qubit_target:
            raise self._error(f"has records in {name}; write feedback alone, as in CX rec[-1] 0")
        if -record.value > len(self._records) or self._qubits[target.value] in self._records:
            raise self._error(
                "has feedback from a record that it lacks, or onto a qubit that it has measured"
            )
        source = self._records[record.value]
        return [Correction(pauli, (self._qubits[target.value],), (source,)) for pauli in _FEEDBACK[name]]

    def _error(self, cause: str) -> InputError:
        return InputError(f"the gadget {self._name} {cause}")
