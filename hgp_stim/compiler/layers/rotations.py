"""S and T gates about products of Paulis, by injection."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import stim

from hgp_stim.compiler.builder import Builder
from hgp_stim.gadgets.ancillas import injection
from hgp_stim.programs.qubits import pauli_text, qubit_label


class Turn(NamedTuple):
    """T, or T†, about the product of one Pauli on these qubits."""

    pauli: str
    qubits: tuple[int, ...]
    dagger: bool


def add_s_batch(builder: Builder, axes: Sequence[stim.PauliString]) -> None:
    """S about each product; all are of Z's, or all of X's."""
    data, local = builder.localized(axes)
    states = [builder.take(builder.factories.s_states, data) for _ in axes]
    label = _label(builder, "S", axes[0]) if len(axes) == 1 else f"{len(axes)} S gates"
    builder.add(injection(data, local, states, builder.register.release(), builder.tiling, label))


def add_t_batch(builder: Builder, turns: Sequence[Turn], as_s: bool) -> None:
    """Turns about different Paulis must share no qubit. `as_s`: S stands in."""
    axes = [stim.PauliString(dict.fromkeys(turn.qubits, turn.pauli)) for turn in turns]
    builder.product(_label(builder, "T_DAG" if turns[0].dagger else "T", axes[0]))
    data, local = builder.localized(axes)
    states = [builder.take(builder.factories.t_states(as_s), data) for _ in axes]
    factories = builder.register.release()
    label = (
        _label(builder, "T" + "_DAG" * turns[0].dagger, axes[0]) if len(axes) == 1 else f"{len(axes)} T gates"
    )
    builder.add(injection(data, local, states, factories, builder.tiling, label, correct=as_s))
    if as_s:
        inverses = stim.PauliString()
        for axis, (_, _, dagger) in zip(axes, turns, strict=True):
            inverses *= axis if dagger else 1
        builder.add_paulis(inverses)
        return
    corrections = [
        (
            _label(builder, "S" + "_DAG" * dagger, axis),
            state,
            axis,
            dagger,
            partial(_add_s, builder, axis, dagger),
        )
        for axis, state, (_, _, dagger) in zip(axes, states, turns, strict=True)
    ]
    builder.add_t_fork(factories, corrections)


def _add_s(builder: Builder, axis: stim.PauliString, dagger: bool) -> None:
    add_s_batch(builder, [axis])
    if dagger:
        builder.add_paulis(axis)


def _label(builder: Builder, name: str, axis: stim.PauliString) -> str:
    if axis.weight == 1 and axis.pauli_indices("Z"):
        return f"{name} {qubit_label(builder.code, axis.pauli_indices()[0])}"
    return f"{name} about {pauli_text(builder.code, axis, signed=False)}"
