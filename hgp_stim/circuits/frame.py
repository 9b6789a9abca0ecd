"""Pauli corrections kept in software, as a device does: they change what later results mean."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Basis, Support, other_basis
from hgp_stim.gadgets.steps import MEASURED_BASES, NON_CLIFFORD, RESET_BASES, Op
from hgp_stim.stim_data.conjugation import Site, conjugate, sites
from hgp_stim.stim_data.outcomes import Outcome


class _Done(NamedTuple):
    op: Op
    first_record: int


class _LeftOut(NamedTuple):
    pauli: Basis
    qubits: Support
    condition: Outcome
    checks: Sequence[tuple[Basis, Support]]


class PauliFrame:
    """Notes what the circuit does and the corrections that it leaves out, and allows for those at the end.

    That is done backwards from the parities that are asked for, which are far fewer than the corrections.
    """

    def __init__(self) -> None:
        self._events: list[_Done | _LeftOut] = []

    def follow(self, op: Op, first_record: int) -> None:
        if self._events and op.name not in NON_CLIFFORD:
            self._events.append(_Done(op, first_record))

    def add(
        self, pauli: Basis, qubits: Support, condition: Outcome, checks: Sequence[tuple[Basis, Support]]
    ) -> None:
        """The condition includes the values of `checks`, which the frame so far may have changed too."""
        self._events.append(_LeftOut(pauli, qubits, condition, checks))

    def resolved(self, parities: Sequence[Outcome]) -> list[Outcome]:
        """Parities of the records of a circuit with its corrections, in those of the circuit without."""
        # Each holds, as bits, the parities that depend on it: a record, and a Pauli on a qubit.
        by_record: dict[int, int] = defaultdict(int)
        columns: dict[Site, int] = defaultdict(int)
        inverted = gf2.pack(at for at, parity in enumerate(parities) if parity.inverted)
        for at, parity in enumerate(parities):
            for record in parity.records:
                by_record[record] ^= 1 << at
        for event in reversed(self._events):
            if isinstance(event, _LeftOut):
                inverted ^= _undo_correction(event, columns, by_record)
            else:
                _undo_op(event, columns, by_record)
        records: list[list[int]] = [[] for _ in parities]
        for record in sorted(by_record):
            for at in gf2.support(by_record[record]):
                records[at].append(record)
        return [Outcome(tuple(own), bool(inverted >> at & 1)) for at, own in enumerate(records)]


def _undo_correction(correction: _LeftOut, columns: dict[Site, int], by_record: dict[int, int]) -> int:
    """Give its condition to the parities that it would flip. Returns those that this inverts."""
    flipped = 0
    for site in sites(other_basis(correction.pauli), correction.qubits):
        flipped ^= columns[site]
    if flipped:
        for record in correction.condition.records:
            by_record[record] ^= flipped
        for basis, qubits in correction.checks:
            for site in sites(basis, qubits):
                columns[site] ^= flipped
    return flipped if correction.condition.inverted else 0


def _undo_op(done: _Done, columns: dict[Site, int], by_record: dict[int, int]) -> None:
    name, qubits = done.op.name, done.op.qubits
    if name in RESET_BASES:
        columns.update(dict.fromkeys(sites("X", qubits) + sites("Z", qubits), 0))
    elif name in MEASURED_BASES:
        for record, site in enumerate(sites(MEASURED_BASES[name], qubits), done.first_record):
            columns[site] ^= by_record.get(record, 0)
    else:
        conjugate(columns, name, qubits, inverse=True)
