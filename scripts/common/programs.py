"""Seeded random programs. Only `random()` is promised to stay the same between versions of Python."""

import random

import stim

_GENERATORS = [stim.Tableau.from_named_gate(name) for name in ("H", "S", "CX")]


def _two_of(count: int, chance: random.Random) -> list[int]:
    first, offset = int(chance.random() * count), int(chance.random() * (count - 1))
    return [first, (first + 1 + offset) % count]


def _walk(qubits: int, gates: list[stim.Tableau], seed: int) -> stim.Tableau:
    """A random word far longer than the group's mixing time, of either parity."""
    chance, tableau = random.Random(seed), stim.Tableau(qubits)
    for _ in range(20 * qubits**2 + seed % 2):
        gate = gates[int(chance.random() * len(gates))]
        tableau.append(gate, _two_of(qubits, chance)[: len(gate)])
    return tableau


def random_clifford(qubits: int, seed: int) -> stim.Tableau:
    return _walk(qubits, _GENERATORS, seed)


def random_cnots(qubits: int, seed: int) -> stim.Tableau:
    return _walk(qubits, _GENERATORS[2:], seed)


def random_cz_layer(qubits: int, seed: int) -> str:
    """Each CZ between the first half of the qubits and the second, with probability 1/2."""
    chance, half = random.Random(seed), qubits // 2
    return "; ".join(f"CZ {a} {b}" for a in range(half) for b in range(half, qubits) if chance.random() < 0.5)


def random_operations(qubits: int, count: int, seed: int = 0) -> str:
    """H, S, CX, CZ, M, R and feedback on random qubits, with CX twice as often as each other."""
    forms = ["H {0}", "S {0}", "CX {0} {1}", "CX {0} {1}", "CZ {0} {1}", "M {0}", "R {0}", "CX rec[-1] {0}"]
    chance = random.Random(seed)
    lines = (
        forms[int(chance.random() * len(forms))].format(*_two_of(qubits, chance)) for _ in range(count - 1)
    )
    return "; ".join(["M 0", *lines])
