"""Writing the statements of our language: gates, measurements, Pauli feedback and IFs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import stim

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import bits
from hgp_stim.programs.qasm.clifford_t import T_GATES, Matrix, Op, matrix_of, one_qubit_ops
from hgp_stim.programs.qasm.gates import BARRIER
from hgp_stim.programs.qasm.limits import Budget
from hgp_stim.programs.rotations.one_qubit import Rotation, euler_gates

# Multiplying two rotations and looking the product up takes as long as this many steps of evaluation.
_PRODUCT_STEPS = 50


class Writer:
    def __init__(self, budget: Budget) -> None:
        self.statements: list[tuple[int, str]] = []
        self.line = 0
        self.condition = bits.ONE
        self.rounding = 0.0  # radians between the statements and what was written, in all
        self.has_rotations = False
        self._budget = budget
        self._measurements = 0
        # For a qubit, gates whose product is not yet Clifford+T, and that product.
        self._unfinished: dict[int, tuple[list[Op], Matrix]] = {}
        self._conditional: list[Op] = []

    def apply(self, ops: Sequence[Op], qubits: Sequence[int]) -> None:
        self._budget.spend(len(ops))
        for op in ops:
            if self.condition == bits.ONE:
                self._gate(op.on(qubits))
            else:
                self._conditional.append(op.on(qubits))
                self._budget.check_length(len(self._conditional))

    def measure(self, qubit: int) -> bits.Bit:
        self.require_unconditional("a measurement")
        self._gate(Op("M", (qubit,)), unitary=False)
        self._measurements += 1
        return bits.measured(self._measurements - 1)

    def reset(self, qubit: int) -> None:
        self.require_unconditional("a reset")
        self._gate(Op("R", (qubit,)), unitary=False)

    def require_unconditional(self, what: str) -> None:
        if self.condition != bits.ONE:
            raise InputError(f"only gates can depend on a measurement, and this is {what}")

    def finish(self, qubits: Sequence[int] = ()) -> None:
        """Writes the gates left over on these qubits, or on all if none is named, with their rotations."""
        for qubit in qubits or list(self._unfinished):
            for op in self._unfinished.pop(qubit)[0] if qubit in self._unfinished else ():
                if op.matrix is None:
                    self._write(op.name, qubit)
                    continue
                self.has_rotations = True
                for gate in euler_gates(op.matrix, qubit):
                    angle = f"({gate.half_turns!r})" if isinstance(gate, Rotation) else ""
                    self._write(gate.name + angle, qubit)

    @contextmanager
    def only_if(self, condition: bits.Bit) -> Iterator[None]:
        """The gates applied inside are written as feedback if they can be, and else under an IF."""
        self._write_conditional()
        outer, line = self.condition, self.line
        self.condition = bits.both(outer, condition)
        yield
        self.line = line
        self._write_conditional()
        self.condition = outer

    def _gate(self, op: Op, unitary: bool = True) -> None:
        self._round(op)
        if unitary and len(op.qubits) == 1 and op.qubits[0] in self._unfinished:
            self._budget.spend(_PRODUCT_STEPS)
            factors, earlier = self._unfinished.pop(op.qubits[0])
            product = one_qubit_ops(_matrix(op) @ earlier, op.qubits[0])
            if product[0].matrix is None:
                for part in product:
                    self._gate(part)
            else:
                factors.append(op)
                self._unfinished[op.qubits[0]] = (factors, product[0].matrix)
        elif op.matrix is not None:
            self._unfinished[op.qubits[0]] = ([op], op.matrix)
        else:
            self.finish(op.qubits)
            self._write(op.name, *op.qubits)

    def _round(self, op: Op) -> None:
        self.rounding += float(op.rounding)

    def _write(self, *words: object) -> None:
        self._budget.check_length(len(self.statements) + 1)
        self.statements.append((self.line, " ".join(map(str, words))))

    def _write_conditional(self) -> None:
        ops, self._conditional = self._conditional, []
        if not ops:
            return
        rounding, parity = self.rounding, bits.parity(self.condition)
        paulis = self._paulis([op for op in ops if op.qubits])
        if paulis is None or (paulis and parity is None):
            self.rounding = rounding
            self._write_if(ops)
            return
        measurements, negated = parity or ([], False)
        for qubit, pauli in paulis:
            self.finish([qubit])
            if negated:
                self._write(pauli, qubit)
            for index in measurements:
                self._write(f"C{pauli}", self._record(index), qubit)
        if not all(op.qubits for op in ops):
            self._gate(BARRIER)

    def _record(self, index: int) -> str:
        return f"rec[{index - self._measurements}]"

    def _write_if(self, ops: list[Op]) -> None:
        for op in ops:
            self.finish(op.qubits)
        outside, self._unfinished = self._unfinished, {}
        self._write("IF", bits.as_condition(self.condition).text(self._record), "{")
        for op in ops:
            self._gate(op)
        self.finish()
        self._write("}")
        self._unfinished = outside

    def _paulis(self, ops: list[Op]) -> list[tuple[int, str]] | None:
        """The Pauli on each qubit that the gates amount to, if they do."""
        qubits = list(dict.fromkeys(qubit for op in ops for qubit in op.qubits))
        self._budget.spend(len(qubits) ** 2 // 1000)  # for the tableau
        places = {qubit: place for place, qubit in enumerate(qubits)}
        lines = []
        for op in self._fused(ops):
            if op.name in ("", *T_GATES):
                return None
            lines.append(" ".join([op.name, *(str(places[qubit]) for qubit in op.qubits)]))
        try:
            product = stim.Tableau.from_circuit(stim.Circuit("\n".join(lines))).to_pauli_string()
        except ValueError:
            return None
        return [(qubits[place], "IXYZ"[product[place]]) for place in product.pauli_indices()]

    def _fused(self, ops: list[Op]) -> Iterator[Op]:
        """The gates, with each run on one qubit multiplied out."""
        runs: dict[int, list[Op]] = {}

        def close(qubit: int) -> list[Op]:
            run = runs.pop(qubit, [])
            if all(op.name not in ("", *T_GATES) for op in run):
                return run
            self._budget.spend(_PRODUCT_STEPS)
            product = matrix_of("I")
            for op in run:
                product = _matrix(op) @ product
            fused = one_qubit_ops(product, qubit)
            self._round(fused[0])
            return fused

        for op in ops:
            self._round(op)
            if len(op.qubits) == 1:
                runs.setdefault(op.qubits[0], []).append(op)
            else:
                yield from (*(part for qubit in op.qubits for part in close(qubit)), op)
        yield from (part for qubit in list(runs) for part in close(qubit))


def _matrix(op: Op) -> Matrix:
    return matrix_of(op.name) if op.matrix is None else op.matrix
