"""Declarations and assignments: where each qubit and each classical value is kept."""

from collections.abc import Callable

from openqasm3 import ast

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import bits
from hgp_stim.programs.qasm.expressions import Scope, Variable, purpose_of
from hgp_stim.programs.qasm.limits import MAX_BITS, MAX_QUBITS
from hgp_stim.programs.qasm.program import RegisterBit, Registers
from hgp_stim.programs.qasm.values import BitArray, Cell, Qubits, Value, as_bits
from hgp_stim.programs.qasm.writer import Writer

_MIXED = "a program cannot mix declared qubits with physical ones such as $0"


class Storage:
    def __init__(self) -> None:
        self._declared_qubits = 0
        self._physical_qubits = 0
        self._bits = 0
        self._registers: dict[str, BitArray] = {}
        self._outputs: set[str] = set()

    @property
    def qubits(self) -> int:
        return self._declared_qubits + self._physical_qubits

    def declare_qubits(self, node: ast.QubitDeclaration, scope: Scope) -> None:
        if self._physical_qubits:
            raise InputError(_MIXED)
        first = self._declared_qubits
        self._declared_qubits += scope.size(node.size, MAX_QUBITS, least=0)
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
        if isinstance(node, ast.IODeclaration):
            if isinstance(node.type, ast.BitType):
                self._outputs.add(name)
            else:
                scope.warnings.append(f"the output {name} is not reported; declare it as bits")
        initial = None if isinstance(node, ast.IODeclaration) else node.init_expression
        variable = Variable(None, node.type, isinstance(node, ast.ConstantDeclaration))
        if isinstance(node.type, ast.BitType):
            size = scope.size(node.type.size, least=0)
            variable.value = register = BitArray(tuple(Cell() for _ in range(size)))
            if initial is not None:
                _write(register, scope.value(initial, kept=size), initial, scope, line)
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
        """What each bit holds, of the declared outputs or else of all global registers."""

        def held(name: str, cell: Cell) -> RegisterBit:
            terms = tuple(sorted(tuple(sorted(term)) for term in cell.bit))
            if not bits.is_expanded(cell.bit):
                raise error_at(
                    cell.line,
                    f"the register {name} ends with too long a function of the measurements to be reported; "
                    "declare the other registers as output",
                )
            if len(terms) == 1 and len(terms[0]) == 1:
                return terms[0][0]
            return terms or None

        return tuple(
            (name, tuple(held(name, cell) for cell in register.cells))
            for name, register in self._registers.items()
            if register.cells and (name in self._outputs or not self._outputs)
        )


def assign(
    target: ast.Identifier | ast.IndexedIdentifier,
    sign: str,
    source: ast.QASMNode,
    scope: Scope,
    writer: Writer,
) -> None:
    """Carries out `target = source`, or `target ^= source` and its like."""
    name = target.name if isinstance(target, ast.Identifier) else target.name.name
    variable = scope.variable(name)
    if variable.constant or isinstance(variable.value, Qubits):
        raise InputError(
            f"{name} is {'a constant' if variable.constant else 'quantum'}, and cannot be assigned"
        )

    def result(kept: int | None) -> Value:
        purpose = purpose_of(variable.type)
        if sign == "=":
            return scope.value(source, purpose, kept)
        return scope.operate(sign[:-1], scope.value(target), source, purpose, kept)

    if variable.type is None or isinstance(variable.type, ast.BitType):
        place = scope.value(target)
        if isinstance(place, BitArray):
            scope.budget.spend(len(place.cells))
            return _write(place, result(len(place.cells)), source, scope, writer.line, writer.condition)
    if isinstance(target, ast.IndexedIdentifier) or variable.type is None:
        raise InputError(f"only bits, and whole variables, can be assigned; not this part of {name}")
    writer.require_unconditional("an assignment to something other than bits")
    variable.value = scope.converted(variable.type, result(scope.wrapping_width(variable.type)))
    return None


def _write(
    place: BitArray,
    value: Value,
    source: ast.QASMNode,
    scope: Scope,
    line: int,
    condition: bits.Bit = bits.ONE,
) -> None:
    if isinstance(source, ast.QuantumMeasurement) and len(as_bits(value)) != len(place.cells):
        raise InputError(f"the sizes differ: {len(as_bits(value))} measured, and room for {len(place.cells)}")
    for cell, bit in zip(place.cells, scope.as_register(value, len(place.cells)), strict=True):
        cell.bit ^= bits.both(condition, cell.bit ^ bit)
        cell.line = line
