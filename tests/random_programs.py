"""Seeded random codes and programs."""

import random

import numpy as np
import stim

from hgp_stim import CssCode, HgpCode, as_seed, automorphisms, symmetrize, triangular_kernel

UNITARIES = [g for _, g in sorted(stim.gate_data().items()) if g.is_unitary and not g.takes_pauli_targets]


def random_code(seed, least_k=2):
    rng = np.random.default_rng(seed)
    while True:
        a, b = (rng.integers(2, size=rng.integers(2, 5, size=2)) for _ in range(2))
        code = [HgpCode(a, b), HgpCode(a), HgpCode(symmetrize(a))][rng.integers(3)]
        if code.k >= least_k:
            return code


def transversal_cnot(k, control=0, target=1):
    return "CX " + " ".join(f"{control * k + qubit} {target * k + qubit}" for qubit in range(k))


def whole_block_gates(code):
    folds = ["H_SWAP_TWIN", "CZ_S", "CZ_S_DAG"] * code.square + [
        "H_SWAP_SIBLING",
        "CZ_SIBLING",
    ] * code.symmetric
    return folds + [each.name + suffix for each in automorphisms(code)[:2] for suffix in ("", "_DAG")]


def random_computation(seed, k, blocks, length, extra=()):
    """Lines of stim's own language, on a few qubits so that they interact; `extra` lines are mixed in."""
    chance, lines, measured = random.Random(seed), [], 0
    qubits = chance.sample(range(k * blocks), min(k * blocks, chance.choice([3, 5, 12])))
    for _ in range(length):
        gate, (a, b), sign = chance.choice(UNITARIES), chance.sample(qubits, 2), chance.choice(["", "!"])
        first = k * chance.randrange(blocks)
        product = "*".join(chance.choice("XYZ") + str(q) for q in chance.sample(qubits, min(3, len(qubits))))
        choices = [
            *[f"{gate.name} {a}" + f" {b}" * gate.is_two_qubit_gate] * 7,
            *[f"{chance.choice(['M', 'MX', 'MY', 'MR', 'MRX', 'MRY'])} {sign}{a}"] * 2,
            f"{chance.choice(['R', 'RX', 'RY'])} {a}",
            chance.choice([f"MPP {sign}{product}"] * 4 + [f"MXX {a} {sign}{b}", f"MYY {a} {b}", "MPAD 1"]),
            chance.choice(["M", "MX", "R", "MRX"]) + "".join(f" {first + qubit}" for qubit in range(k)),
            *[f"C{chance.choice('XYZ')} rec[-{chance.randint(1, max(1, measured))}] {a}"]
            * 2
            * bool(measured),
            *[transversal_cnot(k, *chance.sample(range(blocks), 2)) for _ in range(blocks > 1)],
            *[line.format(qubit=a, block=first // k) for line in chance.sample(extra, min(3, len(extra)))],
        ]
        lines.append(chance.choice(choices))
        measured += stim.Circuit(lines[-1]).num_measurements if lines[-1][0] == "M" else 0
    return "\n".join(lines)


def random_css_code(seed):
    """Its checks may be redundant, and a qubit may be in none."""
    rng = np.random.default_rng(seed)
    while True:
        n = rng.integers(6, 12)
        hx = rng.integers(2, size=(rng.integers(2, 6), n))
        words = np.array([np.isin(range(n), word) for word in triangular_kernel(as_seed(hx)).values()])
        hz = rng.integers(2, size=(rng.integers(2, 6), len(words))) @ words % 2
        if hz.any() and (code := CssCode(hx, hz)).k:
            return code
