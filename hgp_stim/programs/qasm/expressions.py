"""Evaluating expressions, operands and types in a scope of names."""

import math
from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Literal, TypeAlias

from openqasm3 import ast

from hgp_stim.errors import InputError
from hgp_stim.programs.qasm import bits, operators, values
from hgp_stim.programs.qasm.indexing import as_array, items, joined, picked, position
from hgp_stim.programs.qasm.limits import MAX_BITS, Budget
from hgp_stim.programs.qasm.values import (
    Angle,
    BitArray,
    Integer,
    IntegerType,
    Qubits,
    Value,
    as_bits,
    as_integer,
    as_number,
    as_real,
    type_of,
)

# What an expression is for. It decides what 1/2 is, on which the readers of version 3 differ.
Purpose: TypeAlias = Literal["integer", "real", "exponent"]

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "sqrt")},
    **{"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "ln": math.log, "log": math.log},
    **{"floor": math.floor, "ceiling": math.ceil},
}
BUILT_IN_FUNCTIONS = (*_FUNCTIONS, "popcount", "sizeof")


@dataclass
class Variable:
    value: "Value | None"  # None until it is assigned
    type: ast.ClassicalType | None = None
    constant: bool = False


@dataclass(frozen=True)
class Scope:
    budget: Budget
    version: int
    # Gives the value of a subroutine call, a measurement or a physical qubit, which the program knows.
    effect: Callable[[ast.QASMNode, "Scope"], Value]
    names: ChainMap[str, Variable] = field(default_factory=ChainMap)
    # Warnings about the statement at hand, to which the reader adds its line.
    warnings: list[str] = field(default_factory=list)

    def inner(self) -> "Scope":
        return Scope(self.budget, self.version, self.effect, self.names.new_child(), self.warnings)

    def declare(self, name: str, variable: Variable) -> None:
        if name in self.names.maps[0]:
            raise InputError(f"{name} is declared twice")
        self.names[name] = variable

    def variable(self, name: str) -> Variable:
        if name in self.names:
            return self.names[name]
        if name in _CONSTANTS:
            return Variable(_CONSTANTS[name], constant=True)
        raise InputError(f"{name} is not declared")

    def integer(self, node: ast.QASMNode) -> int:
        return as_integer(self.value(node))

    def real(self, node: ast.QASMNode, purpose: Purpose = "real") -> float:
        return as_real(self.value(node, purpose))

    def truth(self, node: ast.QASMNode) -> bits.Bit:
        return values.truth(self._weighed(self.value(node)))

    def qubits(self, node: ast.QASMNode) -> Qubits:
        if not isinstance(found := self.value(node), Qubits):
            raise InputError("a classical value stands where qubits are needed")
        return found

    def size(self, node: ast.Expression | None, limit: int = MAX_BITS, least: int = 1) -> int:
        size = 1 if node is None else self.integer(node)
        if not least <= size <= limit:
            raise InputError(f"a size must be from {least} to the limit of {limit:,}")
        self.budget.spend(size)
        return size

    def value(self, node: ast.QASMNode, purpose: Purpose = "integer", kept: int | None = None) -> Value:
        """The value of an expression. `kept` is the width of the variable that it wraps round in, if any."""
        self.budget.spend()
        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral():
                return values.checked(node.value)
            case ast.Identifier() if not node.name.startswith("$"):
                if (stored := self.variable(node.name).value) is None:
                    raise InputError(f"{node.name} has no value yet")
                return stored
            case ast.IndexedIdentifier():
                return reduce(self._indexed, node.indices, self.value(node.name))
            case ast.IndexExpression():
                return self._indexed(self.value(node.collection), node.index)
            case ast.BinaryExpression():
                return self.operate(node.op.name, self.value(node.lhs, purpose), node.rhs, purpose, kept)
            case ast.UnaryExpression():
                operand = self._weighed(self.value(node.expression, purpose))
                return self._in_range(operators.unary(node.op.name, operand), kept)
            case ast.BooleanLiteral():
                return values.boolean(values.truth(node.value))
            case ast.BitstringLiteral():
                return values.from_bits(bits.constant(as_integer(node.value), node.width))
            case ast.Cast():
                return self.typed(node.type, node.argument)
            case ast.ArrayLiteral() | ast.DiscreteSet():
                return tuple(self.value(item, purpose) for item in node.values)
            case ast.SizeOf(index=None):
                return Integer(len(items(self.value(node.target))), values.UINT)
            case ast.Concatenation():
                return joined(self._weighed(self.value(node.lhs)), self._weighed(self.value(node.rhs)))
            case ast.FunctionCall(name=ast.Identifier(name="popcount"), arguments=[argument]):
                counted = as_bits(self._weighed(self.value(argument)))
                self.budget.spend(len(counted) ** 2)
                return values.from_bits(
                    reduce(bits.add, ([bit] for bit in counted), [bits.ZERO]), values.UINT
                )
            case ast.FunctionCall() if node.name.name in _FUNCTIONS:
                return self._function(node.name.name, [self.real(item) for item in node.arguments])
            case ast.FunctionCall() | ast.QuantumMeasurement() | ast.Identifier():
                return self.effect(node, self)
        raise InputError(f"{described(node)} is not supported")

    def operate(
        self, sign: str, left: Value, node: ast.QASMNode, purpose: Purpose, kept: int | None = None
    ) -> Value:
        if isinstance(left, BitArray):
            # A copy, since a subroutine on the right may write to it. pytket shifts in a whole word.
            kind = values.UINT if self.version == 2 and sign == "<<" else left.type
            left = values.from_bits(as_bits(left), kind)
        if sign in ("&&", "||") and values.truth(left) == (bits.ZERO if sign == "&&" else bits.ONE):
            return values.boolean(values.truth(left))
        right = self.value(node, purpose)
        if sign == "^" and purpose != "integer":
            raise InputError("^ is xor in OpenQASM 3; write ** for a power")
        if sign == "/" and self.version == 3:
            sign = self._division(left, right, purpose)
        result = operators.binary(sign, self._weighed(left), self._weighed(right))
        if sign == "<<":
            self._weighed(result)
        mixed = sign in ("+", "-") and isinstance(left, Angle) != isinstance(right, Angle)
        if mixed and not 0 <= as_real(result) < math.tau:
            self.warnings.append("the sum of an angle and a number does not wrap round here; cast to angle")
        return self._in_range(result, kept)

    def _division(self, left: Value, right: Value, purpose: Purpose) -> str:
        """The operator that a / of version 3 stands for."""
        top, bottom = as_number(left), as_number(right)
        if not (isinstance(top, int) and isinstance(bottom, int) and bottom):
            return "/"
        if purpose == "exponent" and not (type_of(left) or type_of(right)):
            return "/"  # the specification's own library writes pow(1/2) for a root
        remedy = f"write {top}.0/{bottom} for the fraction"
        if top % bottom and (purpose == "real" or top * bottom < 0):
            raise InputError(f"programs differ on how {top}/{bottom} is rounded in OpenQASM 3; {remedy}")
        if top % bottom and purpose == "exponent":
            self.warnings.append(f"{top}/{bottom} is {top // bottom}, as both are integers; {remedy}")
        return "//"

    def _in_range(self, value: Value, kept: int | None) -> Value:
        """The result of arithmetic. An overflow gets a warning, unless it is stored where it wraps anyway."""
        kind = type_of(value)
        if kind is None or self.version == 2 or values.is_in_range(value, kind):
            return value
        if kept is None or kept > kind.width:
            verb = "wraps" if kind.wraps else "does not wrap"
            self.warnings.append(
                f"a result leaves the range of {kind} and {verb} round here, on which programs differ; "
                "cast the operands to int, or the result to a uint with a size"
            )
        return values.wrapped(value, kind) if kind.wraps else value

    def _weighed(self, value: Value) -> Value:
        """The value, after paying for its size."""
        if isinstance(value, BitArray):
            self.budget.spend(sum(1 + len(cell.bit) for cell in value.cells))
        elif not isinstance(value, int | float):
            self.budget.spend(len(items(value)))
        return value

    def _function(self, name: str, arguments: list[float]) -> Value:
        try:
            (argument,) = arguments
            return float(_FUNCTIONS[name](argument))
        except (ValueError, OverflowError):
            raise InputError(f"{name}({', '.join(map(str, arguments))}) has no real value") from None

    def typed(self, kind: ast.ClassicalType | None, node: ast.QASMNode) -> Value:
        """The value of an expression, as a variable of this type holds it."""
        return self.converted(kind, self.value(node, purpose_of(kind), self.wrapping_width(kind)))

    def wrapping_width(self, kind: ast.ClassicalType | None) -> int | None:
        return self.size(kind.size) if isinstance(kind, ast.UintType) and kind.size is not None else None

    def as_register(self, value: Value, width: int) -> list[bits.Bit]:
        """The bits of a value. A result of that width wraps round, as all do in pytket's version 2."""
        if (kind := type_of(value)) and (kind.width == width or self.version == 2):
            return values.low_bits(value, width)
        return values.fitted(value, width)

    def converted(self, kind: ast.ClassicalType | None, value: Value) -> Value:
        self._weighed(value)
        match kind:
            case ast.BoolType():
                return values.boolean(values.truth(value))
            case ast.BitType():
                return values.from_bits(self.as_register(value, self.size(kind.size)))
            case ast.IntType() | ast.UintType() if kind.size is None:
                return self._as_integer(value, values.INT if isinstance(kind, ast.IntType) else values.UINT)
            case ast.IntType():
                return self._as_integer(value, IntegerType("int", self.size(kind.size)))
            case ast.UintType():
                return self._as_integer(value, IntegerType("uint", self.size(kind.size), wraps=True))
            case ast.FloatType():
                return as_real(value)
            case ast.AngleType():
                if isinstance(value, BitArray):
                    raise InputError("bits are not read as an angle")
                width = values.MAX_ANGLE_BITS if kind.size is None else self.size(kind.size)
                return Angle.nearest(as_real(value), min(width, values.MAX_ANGLE_BITS))
            case ast.ArrayType() if isinstance(value, tuple) and len(value) == self.size(kind.dimensions[0]):
                rest = ast.ArrayType(kind.base_type, kind.dimensions[1:]) if kind.dimensions[1:] else None
                return tuple(self.converted(rest or kind.base_type, item) for item in value)
            case ast.ArrayType():
                raise InputError("the values do not match the size of the array")
        raise InputError(f"{described(kind)} is not supported")

    def _as_integer(self, value: Value, kind: IntegerType) -> Value:
        held = values.cast(value, kind)
        if not values.is_in_range(held, kind):
            self.warnings.append(f"the measured sign of an {kind} is read as a digit; cast to uint")
        return held

    def loop_values(self, node: ast.ForInLoop) -> Sequence[Value]:
        over = node.set_declaration
        if not isinstance(over, ast.RangeDefinition):
            whole = self.value(over, purpose_of(node.type))
            return (
                [values.from_bits([bit]) for bit in as_bits(whole)]
                if isinstance(whole, BitArray)
                else as_array(whole)
            )
        if over.start is None or over.end is None:
            raise InputError("the range of a loop needs both its ends")
        return self._range(self.integer(over.start), self.integer(over.end), self._step(over))

    def _step(self, node: ast.RangeDefinition) -> int:
        if (step := 1 if node.step is None else self.integer(node.step)) == 0:
            raise InputError("the step of a range cannot be 0")
        return step

    def _range(self, first: int, last: int, step: int) -> range:
        self.budget.spend(max((last - first) // step + 1, 0))
        return range(first, last + (1 if step > 0 else -1), step)

    def _indexed(self, whole: Value, index: ast.IndexElement) -> Value:
        if isinstance(index, ast.DiscreteSet):
            return picked(whole, [self.integer(item) for item in index.values])
        if len(index) > 1 and not isinstance(whole, tuple):
            raise InputError("a register takes one index; write a choice of several as [{0, 2}]")
        for part in index:
            if isinstance(part, ast.RangeDefinition):
                if len(index) > 1:
                    raise InputError("a slice in several dimensions is not supported")
                size, step = len(items(whole)), self._step(part)
                ends = zip((part.start, part.end), (0, -1) if step > 0 else (-1, 0), strict=True)
                first, last = (position(end if at is None else self.integer(at), size) for at, end in ends)
                whole = picked(whole, self._range(first, last, step))
            elif isinstance(whole, Integer):
                place = position(self.integer(part), whole.type.width)
                whole = values.from_bits(bits.constant(whole >> place, 1))
            else:
                one = picked(whole, [self.integer(part)], single=True)
                whole = one[0] if isinstance(one, tuple) else one
        return whole


def purpose_of(kind: ast.ClassicalType | None) -> Purpose:
    base = kind.base_type if isinstance(kind, ast.ArrayType) else kind
    return "real" if isinstance(base, ast.FloatType | ast.AngleType) else "integer"


def described(node: object) -> str:
    """The kind of a node in words: `a delay instruction`."""
    words = "".join(f" {letter.lower()}" if letter.isupper() else letter for letter in type(node).__name__)
    return ("an" if words[1] in "aeiou" else "a") + words
