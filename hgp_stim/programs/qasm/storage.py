"""Declarations and assignments: where each qubit and each classical value is kept."""

from collections.abc import Callable

from openqasm3 import ast

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import bits
from hgp_stim.programs.qasm.expressions import Scope, Variable, purpose_of
from hgp_stim.programs.qasm.limits import MAX_BITS, MAX_QUBITS
from hgp_stim.programs.qasm.program import Registers
from hgp_stim.programs.qasm.values import Bits, Cell, Qubits, Value, as_bits, fitted

_MIXED = "a program cannot mix declared qubits with physical ones such as $0"


class Storage:
    def __init__(self) -> None:
        self._declared_qubits = 0
        self._physical_qubits = 0
        self._bits = 0
        self._registers: dict[str, Bits] = {}

    @property
    def qubits(self) -> int:
        return self._declared_qubits + self._physical_qubits

    def declare_qubits(self, node: ast.QubitDeclaration, scope: Scope) -> None:
        if self._physical_qubits:
            raise InputError(_MIXED)
        first = self._declared_qubits
        self._declared_qubits += scope.size(node.size, MAX_QUBITS)
        self._check_qubits()
        register = Qubits(tuple(range(first, self._declared_qubits)), single=node.size is None)
        scope.declare(node.qubit.name, Variable(register))

    def physical_qubit(self, name: str) -> Qubits:
        if self._declared_qubits:
            raise InputError(_MIXED)
        index = int(name[1:].lstrip("0")[: len(str(MAX_QUBITS)) + 1] or 0)
        self._physical_qubits = max(self._physical_qubits, index + 1)
        self._check_qubits()
        return Qubits((index,), single=True)

    def _check_qubits(self) -> None:
        if self.qubits > MAX_QUBITS:
            raise InputError(f"the program has more than the limit of {MAX_QUBITS:,} qubits")

    def declare(
        self,
        node: ast.ClassicalDeclaration | ast.ConstantDeclaration | ast.IODeclaration,
        scope: Scope,
        line: int,
    ) -> None:
        name = node.identifier.name
        if isinstance(node, ast.IODeclaration) and node.io_identifier.name == "input":
            raise InputError(f"the input {name} has no value; bind it before exporting, or make it a const")
        initial = None if isinstance(node, ast.IODeclaration) else node.init_expression
        variable = Variable(None, node.type, isinstance(node, ast.ConstantDeclaration))
        if isinstance(node.type, ast.BitType):
            variable.value = register = Bits(tuple(Cell() for _ in range(scope.size(node.type.size))))
            if initial is not None:
                _write(
                    register, scope.value(initial), line, exact=isinstance(initial, ast.QuantumMeasurement)
                )
            if len(scope.names.maps) == 1 and not variable.constant:
                self._registers[name] = register
                self._bits += len(register.cells)
                if self._bits > MAX_BITS:
                    raise InputError(f"the program has more than the limit of {MAX_BITS:,} bits")
        elif initial is not None:
            variable.value = scope.typed(node.type, initial)
        elif not isinstance(node.type, ast.ArrayType):
            scope.converted(node.type, 0)  # refuses the types that are not supported
        scope.declare(name, variable)

    def registers(self, error_at: Callable[[int, str], InputError]) -> Registers:
        """The measurement that each bit of the global registers holds."""

        def measurement(name: str, cell: Cell) -> int | None:
            if cell.bit == bits.ZERO:
                return None
            term, *others = cell.bit
            if others or len(term) != 1:
                raise error_at(
                    cell.line,
                    f"the register {name} ends with a computed bit, and only measured bits can be reported; "
                    "keep it in a bool",
                )
            return min(term)

        return tuple(
            (name, tuple(measurement(name, cell) for cell in register.cells))
            for name, register in self._registers.items()
        )


def assign(
    target: ast.Identifier | ast.IndexedIdentifier, sign: str, source: ast.QASMNode, scope: Scope, line: int
) -> None:
    """Carries out `target = source`, or `target ^= source` and its like."""
    name = target.name if isinstance(target, ast.Identifier) else target.name.name
    variable = scope.variable(name)
    if variable.constant or isinstance(variable.value, Qubits):
        raise InputError(
            f"{name} is {'a constant' if variable.constant else 'quantum'}, and cannot be assigned"
        )
    purpose = purpose_of(variable.type)
    value = (
        scope.value(source, purpose)
        if sign == "="
        else scope.operate(sign[:-1], scope.value(target), source, purpose)
    )
    if variable.type is None or isinstance(variable.type, ast.BitType):
        place = scope.value(target)
        if isinstance(place, Bits):
            scope.budget.spend(len(place.cells))
            return _write(place, value, line, exact=isinstance(source, ast.QuantumMeasurement))
    if isinstance(target, ast.IndexedIdentifier) or variable.type is None:
        raise InputError(f"only bits, and whole variables, can be assigned; not this part of {name}")
    variable.value = scope.converted(variable.type, value)
    return None


def _write(place: Bits, value: Value, line: int, exact: bool) -> None:
    if exact and len(as_bits(value)) != len(place.cells):
        raise InputError(f"the sizes differ: {len(as_bits(value))} measured, and room for {len(place.cells)}")
    for cell, bit in zip(place.cells, fitted(value, len(place.cells)), strict=True):
        cell.bit, cell.line = bit, line
