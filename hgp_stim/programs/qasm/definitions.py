"""From the call of a gate, with its angles and modifiers, to the gate's value."""

import difflib
import math
from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from openqasm3 import ast

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import gates
from hgp_stim.programs.qasm.dialects import OPAQUE
from hgp_stim.programs.qasm.expressions import Scope, Variable, described
from hgp_stim.programs.qasm.gates import BARRIER, MAX_MAGNITUDE, Gate
from hgp_stim.programs.qasm.library import (
    KNOWN_GATES,
    STANDARD_GATES,
    check_angles,
    standard_gate,
    with_scaled_angle,
)
from hgp_stim.programs.qasm.limits import Budget
from hgp_stim.programs.qasm.values import Qubits, Value

Placed: TypeAlias = tuple[Gate, tuple[int, ...]]
Modifiers: TypeAlias = tuple[tuple[str, float], ...]

NO_DELAYS = "delays and durations are not supported: time here is counted in rounds"
# Finding the Clifford+T form of a new rotation takes as long as this many steps of evaluation.
_SYNTHESIS_STEPS = 50
# More than any gate but the identity can take.
_MAX_CONTROLS = 16
# Short names that are less alike than this are other gates, and no misspellings.
_MIN_LIKENESS = 0.85


@dataclass(frozen=True)
class _Definition:
    node: ast.QuantumGateDefinition
    scope: Scope
    order: int


class GateTable:
    """The program's own gates, which take the place of standard gates of the same name."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._defined: dict[str, _Definition] = {}
        self._built: dict[tuple[str, bool, tuple[float, ...], Modifiers], Gate] = {}

    def define(self, node: ast.QuantumGateDefinition, scope: Scope) -> None:
        if node.name.name in self._defined:
            raise InputError(f"the gate {node.name.name} is defined twice")
        self._budget.spend(len(scope.names.maps[-1]))
        constants = {name: variable for name, variable in scope.names.maps[-1].items() if variable.constant}
        closed = replace(scope, names=ChainMap(constants), effect=_no_effect)
        self._defined[node.name.name] = _Definition(node, closed, len(self._defined))

    def call(
        self, node: ast.QuantumGate | ast.QuantumPhase, scope: Scope, caller: _Definition | None = None
    ) -> list[Placed]:
        """The gate on each of the sets of qubits that its operands broadcast to."""
        if isinstance(node, ast.QuantumPhase):
            name, arguments = "gphase", [node.argument]
        elif node.duration is not None:
            raise InputError("a gate with a duration is not supported")
        else:
            name, arguments = node.name.name, node.arguments
        angles = tuple(scope.real(argument) for argument in arguments)
        if any(abs(angle) > MAX_MAGNITUDE for angle in angles):
            raise InputError(f"an angle is over the limit of {MAX_MAGNITUDE:,.0f}")
        modifiers = tuple(_modifier(modifier, scope) for modifier in node.modifiers)
        defined = self._is_defined(name, caller)
        gate = self._gate(name, defined, angles, modifiers)
        if not defined and self._root_is_disputed(name, angles, modifiers, in_gate=caller is not None):
            scope.warnings.append(
                f"the power of {name} is the principal root, as the specification says, and differs from "
                "scaling the angle, as qiskit does; write the angle that you mean, without pow"
            )
        operands = [scope.qubits(operand) for operand in node.qubits]
        if name == "gphase":
            operands = operands[: gate.width]  # it may name the qubits whose phase it is
        if len(operands) != gate.width:
            raise InputError(
                f"{name} takes {gate.width} qubit{'s' * (gate.width != 1)} here, not {len(operands)}"
            )
        rows = _broadcast(operands)
        self._budget.spend(len(rows))
        return [(gate, row) for row in rows]

    def _root_is_disputed(
        self, name: str, angles: tuple[float, ...], modifiers: Modifiers, in_gate: bool
    ) -> bool:
        if all(argument == int(argument) for _, argument in modifiers):
            return False
        self._budget.spend(_SYNTHESIS_STEPS)
        powers = tuple(each for each in modifiers if each[0] in ("pow", "inv"))
        factor = math.prod(-1 if modifier == "inv" else argument for modifier, argument in powers)
        scaled = with_scaled_angle(name, angles, factor)
        # The global phase counts under a control, which a gate's body may yet get.
        with_phase = in_gate or powers != modifiers
        return scaled is not None and not gates.agree(
            scaled, self._gate(name, False, angles, powers), with_phase
        )

    def _is_defined(self, name: str, caller: _Definition | None) -> bool:
        """A gate sees only those defined before it, which rules out recursion."""
        definition = self._defined.get(name)
        if definition is not None and (caller is None or definition.order < caller.order):
            return True
        if definition is not None and (definition is caller or name not in KNOWN_GATES):
            raise InputError(f"{name} is used before its definition ends; gates cannot be recursive")
        if name not in KNOWN_GATES:
            if name in ("delay", "sleep"):
                raise InputError(NO_DELAYS)
            close = difflib.get_close_matches(name.lower(), [*self._defined, *KNOWN_GATES], 1, _MIN_LIKENESS)
            raise InputError(
                f"unknown gate {name}; " + (f"did you mean {close[0]}?" if close else "define it")
            )
        return False

    def _gate(self, name: str, defined: bool, angles: tuple[float, ...], modifiers: Modifiers) -> Gate:
        key = (name, defined, angles, modifiers)
        if key not in self._built:
            if modifiers:
                gate = self._modified(self._gate(name, defined, angles, modifiers[1:]), *modifiers[0])
            elif defined:
                gate = self._expanded(self._defined[name], angles)
            else:
                self._budget.spend(_SYNTHESIS_STEPS)
                gate = standard_gate(name, angles)
            self._built[key] = gate
        return self._built[key]

    def _modified(self, gate: Gate, modifier: str, argument: float) -> Gate:
        if modifier == "inv":
            self._budget.spend(len(gate.steps) + len(gate.ops))
            return gates.inverse(gate)
        self._budget.spend(_SYNTHESIS_STEPS * len(gate.steps))
        if modifier == "pow":
            return gates.power(gate, argument, self._budget)
        controlled = gates.controlled(gate, [modifier == "ctrl"] * int(argument), self._budget)
        self._budget.spend(sum(not op.name for op in controlled.ops))
        return controlled

    def _expanded(self, definition: _Definition, angles: tuple[float, ...]) -> Gate:
        node, scope = definition.node, definition.scope.inner()
        name = node.name.name
        check_angles(name, len(node.arguments), len(angles))
        try:
            for parameter, angle in zip(node.arguments, angles, strict=True):
                scope.declare(parameter.name, Variable(angle))
            for index, qubit in enumerate(node.qubits):
                scope.declare(qubit.name, Variable(Qubits((index,), single=True)))
            parts = list(self._body(node.body, scope, definition))
        except InputError as error:
            raise InputError(
                error if str(error).startswith("in gate ") else f"in gate {name}: {error}"
            ) from None
        gate = gates.in_sequence(len(node.qubits), parts, self._budget)
        # Exporters spell out standard gates, and some give the Clifford ecr two T gates.
        if name in STANDARD_GATES or not gate.is_clifford_t:
            self._budget.spend(_SYNTHESIS_STEPS + 3 * len(gate.steps))
            return gates.as_one_clifford(gate)
        return gate

    def _body(self, body: Sequence[ast.Statement], scope: Scope, caller: _Definition) -> Iterator[Placed]:
        for node in body:
            self._budget.spend()
            match node:
                case _ if node.annotations:
                    raise InputError("an annotation is not supported")
                case ast.QuantumGate() | ast.QuantumPhase():
                    yield from self.call(node, scope, caller)
                case ast.QuantumBarrier():
                    for operand in node.qubits:
                        scope.qubits(operand)
                    yield Gate(0, (), (BARRIER,)), ()
                case ast.ForInLoop():
                    for value in scope.loop_values(node):
                        inner = scope.inner()
                        inner.declare(node.identifier.name, Variable(scope.converted(node.type, value)))
                        yield from self._body(node.block, inner, caller)
                case ast.ExpressionStatement(expression=ast.Identifier(name=name)) if name == OPAQUE:
                    raise InputError("it is opaque, so its action is unknown; give it a body with `gate`")
                case _:
                    raise InputError(f"{described(node)} cannot stand in a gate")


def _no_effect(node: ast.QASMNode, scope: Scope) -> Value:
    raise InputError("a gate can use only its own qubits, its angles, constants and built-in functions")


def _modifier(node: ast.QuantumGateModifier, scope: Scope) -> tuple[str, float]:
    name = node.modifier.name
    if name == "pow" and node.argument is not None:
        return name, scope.real(node.argument, "exponent")
    return name, scope.size(node.argument, _MAX_CONTROLS)


def _broadcast(operands: list[Qubits]) -> list[tuple[int, ...]]:
    sizes = {len(operand.indices) for operand in operands if not operand.single}
    if len(sizes) > 1:
        raise InputError(f"the registers differ in size: {' and '.join(map(str, sorted(sizes)))}")
    rows = [
        tuple([operand.indices[0 if operand.single else row] for operand in operands])
        for row in range(max(sizes, default=1))
    ]
    if any(len(set(row)) < len(row) for row in rows):
        raise InputError("a gate cannot take the same qubit twice")
    return rows
