"""Running through a program's statements, in the order in which they take effect."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path

from openqasm3 import ast

from hgp_stim.disk.text_input import read_text
from hgp_stim.errors import InputError, warn
from hgp_stim.programs.qasm import bits, values
from hgp_stim.programs.qasm.clifford_t import without_rounding
from hgp_stim.programs.qasm.definitions import NO_DELAYS, GateTable
from hgp_stim.programs.qasm.expressions import BUILT_IN_FUNCTIONS, Scope, Variable, described, purpose_of
from hgp_stim.programs.qasm.gates import BARRIER
from hgp_stim.programs.qasm.library import STANDARD_INCLUDES
from hgp_stim.programs.qasm.limits import MAX_CHARACTERS, Budget
from hgp_stim.programs.qasm.program import QasmProgram
from hgp_stim.programs.qasm.source import LocatedError, Source, line_of, parse
from hgp_stim.programs.qasm.storage import Storage, assign
from hgp_stim.programs.qasm.values import BitArray, Qubits, Value
from hgp_stim.programs.qasm.writer import Writer

Block = Sequence[ast.Statement | ast.Pragma]
# An exported file can repeat one doubtful form on thousands of lines.
_MAX_WARNINGS = 5
# In radians. Roundings that are each within the tolerance must not add up to a real rotation.
_MAX_TOTAL_ROUNDING = 0.01
# In operator norm. A controlled gate's rounding is the largest of three: of its axis and of two phases.
_ERROR_PER_ROUNDING = 3
_UNSUPPORTED_FUNCTIONS = ("rotl", "rotr", "mod", "pow", "real", "imag")


def read_program(
    text: str, origin: str, max_statements: int, folder: Path | None, precision: float
) -> QasmProgram:
    budget = Budget(max_statements)
    main, statements = parse(text, origin, folder, budget)
    program = Reader(main, copy(budget)).read(statements, precision)
    if program is None:
        with without_rounding():
            program = Reader(main, budget).read(statements, None)
    assert program is not None
    return program


class _Jump(Exception):
    """Carries a break, continue or return out to its loop or subroutine."""

    def __init__(self, node: ast.Statement, scope: Scope) -> None:
        self.node, self.scope = node, scope


class Reader:
    """Reads one program."""

    def __init__(self, main: Source, budget: Budget) -> None:
        self._main = self._source = main
        self._budget = budget
        self._writer = Writer(budget)
        self._gates = GateTable(budget)
        self._storage = Storage()
        self._subroutines: dict[str, tuple[ast.SubroutineDefinition, Source, Scope]] = {}
        self._included: set[Path] = set()
        self._warnings: dict[tuple[str, int], str] = {}

    def read(self, statements: Block, precision: float | None) -> QasmProgram | None:
        """The program, or None if rounding its angles would take too much of `precision`."""
        writer = self._writer
        self._run(statements, Scope(self._budget, self._main.version, self._effect))
        writer.finish()
        error = _ERROR_PER_ROUNDING * writer.rounding if writer.has_rotations else 0.0
        if precision is not None and (
            writer.rounding > min(precision, _MAX_TOTAL_ROUNDING) or error > precision / 2
        ):
            return None
        registers = self._storage.registers(self._main.error)
        warn(*list(self._warnings.values())[:_MAX_WARNINGS])
        return QasmProgram(self._storage.qubits, tuple(writer.statements), registers, error)

    def _run(self, block: Block, scope: Scope) -> None:
        source, outer_line = self._source, self._writer.line
        try:
            for node in block:
                # What an included file does is put on the line of the main file that led there.
                if source is self._main:
                    self._writer.line = line_of(node)
                earlier = len(scope.warnings)
                try:
                    self._budget.spend()
                    self._statement(node, scope)
                except LocatedError:
                    raise
                except InputError as error:
                    raise source.error(line_of(node), error) from None
                except RecursionError:
                    raise source.error(line_of(node), "it is recursive, or nested too deeply") from None
                if scope.warnings[earlier:]:
                    located = source.error(line_of(node), scope.warnings[earlier])
                    self._warnings.setdefault((source.origin, line_of(node)), str(located))
                    del scope.warnings[earlier:]
        finally:
            self._writer.line = outer_line

    def _statement(self, node: ast.Statement | ast.Pragma, scope: Scope) -> None:
        writer = self._writer
        match node:
            case ast.Pragma() if node.command.split() == ["braket", "verbatim"]:
                pass  # it tells Braket not to translate the gates for its devices
            case ast.Pragma() if node.command.split()[:2] == ["braket", "result"]:
                scope.warnings.append("this result is not computed; only measurements give outcomes")
            case _ if isinstance(node, ast.Pragma) or node.annotations:
                raise InputError("pragmas and annotations are not supported, as they can change the meaning")
            case ast.QuantumGate() | ast.QuantumPhase():
                for gate, qubits in self._gates.call(node, scope):
                    writer.apply(gate.ops, qubits)
            case ast.QuantumMeasurementStatement(target=None):
                scope.value(node.measure)
            case ast.QuantumMeasurementStatement() if node.target is not None:
                assign(node.target, "=", node.measure, scope, writer)
            case ast.QuantumReset():
                for qubit in scope.qubits(node.qubits).indices:
                    writer.reset(qubit)
            case ast.QuantumBarrier():
                for operand in node.qubits:
                    scope.qubits(operand)
                writer.apply([BARRIER], ())
            case ast.QubitDeclaration():
                self._storage.declare_qubits(node, scope)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                self._storage.declare(node, scope, writer.line)
            case ast.ClassicalAssignment():
                assign(node.lvalue, node.op.name, node.rvalue, scope, writer)
            case ast.AliasStatement():
                if not isinstance(named := scope.value(node.value), Qubits | BitArray):
                    raise InputError("let names qubits or bits")
                scope.declare(node.target.name, Variable(named))
            case ast.QuantumGateDefinition():
                self._gates.define(node, scope)
            case ast.SubroutineDefinition():
                if node.name.name in self._subroutines or node.name.name in BUILT_IN_FUNCTIONS:
                    raise InputError(f"there is already a function named {node.name.name}")
                self._subroutines[node.name.name] = (node, self._source, scope)
            case ast.Include():
                self._include(node.filename, scope)
            case ast.ExpressionStatement(expression=ast.FunctionCall()):
                scope.value(node.expression)
            case ast.ExpressionStatement():
                raise InputError("this statement does nothing; a gate needs its qubits")
            case _:
                self._control_flow(node, scope)

    def _control_flow(self, node: ast.QASMNode, scope: Scope) -> None:
        match node:
            case ast.BranchingStatement():
                condition = scope.truth(node.condition)
                self._branch(condition, node.if_block, scope)
                self._branch(condition ^ bits.ONE, node.else_block, scope)
            case ast.SwitchStatement():
                target, unmatched = scope.value(node.target), bits.ONE
                cases = [(self._matches(target, labels, scope), body) for labels, body in node.cases]
                for matches, body in cases:
                    self._branch(bits.both(matches, unmatched), body.statements, scope)
                    unmatched = bits.both(unmatched, matches ^ bits.ONE)
                self._branch(unmatched, node.default.statements if node.default else [], scope)
            case ast.ForInLoop():
                for value in scope.loop_values(node):
                    inner = scope.inner()
                    inner.declare(
                        node.identifier.name, Variable(scope.converted(node.type, value), node.type)
                    )
                    if not self._turn(node.block, inner):
                        break
            case ast.WhileLoop():
                while (condition := scope.truth(node.while_condition)) != bits.ZERO:
                    if condition != bits.ONE:
                        raise InputError("a loop cannot depend on a measurement; only gates can")
                    if not self._turn(node.block, scope.inner()):
                        break
            case ast.BreakStatement() | ast.ContinueStatement() | ast.ReturnStatement():
                raise _Jump(node, scope)
            case ast.CompoundStatement():
                self._run(node.statements, scope.inner())
            case ast.Box(duration=None):
                self._run(node.body, scope.inner())
            case ast.Box() | ast.DelayInstruction():
                raise InputError(NO_DELAYS)
            case _:
                raise InputError(f"{described(node)} is not supported")

    def _matches(self, target: Value, labels: list[ast.Expression], scope: Scope) -> bits.Bit:
        matches = bits.ZERO
        for label in labels:
            matches = bits.either(matches, values.truth(scope.operate("==", target, label, "integer")))
        return matches

    def _branch(self, condition: bits.Bit, block: Block, scope: Scope) -> None:
        if not block or bits.both(self._writer.condition, condition) == bits.ZERO:
            return
        if condition == bits.ONE:
            return self._run(block, scope.inner())
        try:
            with self._writer.only_if(condition):
                self._run(block, scope.inner())
        except _Jump:
            raise InputError("break, continue and return cannot depend on a measurement") from None

    def _turn(self, block: Block, scope: Scope) -> bool:
        """Runs a loop's body once, and says whether the loop goes on."""
        try:
            self._run(block, scope)
        except _Jump as jump:
            if isinstance(jump.node, ast.ReturnStatement):
                raise
            return isinstance(jump.node, ast.ContinueStatement)
        return True

    def _effect(self, node: ast.QASMNode, scope: Scope) -> Value:
        if isinstance(node, ast.QuantumMeasurement):
            return values.from_bits(self._writer.measure(q) for q in scope.qubits(node.qubit).indices)
        if isinstance(node, ast.Identifier):
            return self._storage.physical_qubit(node.name)
        assert isinstance(node, ast.FunctionCall)
        return self._call(node.name.name, node.arguments, scope)

    def _call(self, name: str, arguments: list[ast.Expression], caller: Scope) -> Value:
        if name not in self._subroutines:
            if name in _UNSUPPORTED_FUNCTIONS:
                raise InputError(f"the built-in function {name} is not supported")
            raise InputError(f"unknown function {name}; a gate's qubits follow its brackets")
        definition, source, outer = self._subroutines[name]
        if len(arguments) != len(definition.arguments):
            raise InputError(f"{name} takes {len(definition.arguments)} arguments, and got {len(arguments)}")
        scope = outer.inner()
        for parameter, argument in zip(definition.arguments, arguments, strict=True):
            if isinstance(parameter, ast.QuantumArgument):
                given, size = caller.qubits(argument).indices, scope.size(parameter.size)
                if len(given) != size:
                    raise InputError(f"{parameter.name.name} of {name} has size {size}, not {len(given)}")
                variable = Variable(Qubits(given, single=parameter.size is None))
            else:
                value = caller.value(argument, purpose_of(parameter.type))
                variable = Variable(scope.converted(parameter.type, value), parameter.type)
            scope.declare(parameter.name.name, variable)
        with self._inside(source):
            try:
                self._run(definition.body, scope)
            except _Jump as jump:
                if isinstance(jump.node, ast.ReturnStatement) and jump.node.expression is not None:
                    if definition.return_type is None:
                        raise InputError(f"{name} returns a value, and declares no type for it") from None
                    return jump.scope.typed(definition.return_type, jump.node.expression)
        return ()

    def _include(self, name: str, scope: Scope) -> None:
        if Path(name).name in STANDARD_INCLUDES:
            return
        if self._source.folder is None:
            raise InputError(f"{name} can be included only by a program that is read from a file")
        path = self._source.folder / name
        if not os.path.isfile(path):
            raise InputError(f"cannot include {path}: there is no such file")
        if path.resolve() in self._included:
            raise InputError(f"{name} is included twice, or includes itself")
        self._included.add(path.resolve())
        text = read_text(path, MAX_CHARACTERS)
        source, statements = parse(text, str(path), path.parent, self._budget, scope.version)
        with self._inside(source):
            self._run(statements, replace(scope, version=source.version))

    @contextmanager
    def _inside(self, source: Source) -> Iterator[None]:
        outer, self._source = self._source, source
        try:
            yield
        finally:
            self._source = outer
