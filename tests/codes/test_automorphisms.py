import itertools
import json
import zlib

import numpy as np
import pytest
import stim

from hgp_stim import HgpCode, InputError, hamming_seed, load_code, logical_tableau, repetition_seed
from hgp_stim.cli.main import main
from hgp_stim.codes import gf2, tanner
from hgp_stim.codes.automorphisms import automorphism_group, automorphisms, find_automorphism
from hgp_stim.codes.families import circulant_seed

HAMMING = hamming_seed(3).toarray()
CODES = {
    **{name: load_code(name) for name in ("cyclic-98-18-4", "sym-98-32-3", "square-65-17-3", "toric-3")},
    "expander": load_code("expander-225-9-6"),
    "unsymmetric circulant": HgpCode(circulant_seed(7, (0, 1, 3), symmetric=False)),
    "two seeds": HgpCode(HAMMING, [[1, 1, 1]]),
    "right sector only": HgpCode(HAMMING.T),
    "transposed seeds": HgpCode(
        [[1, 1, 1, 0], [1, 1, 1, 0], [0, 0, 1, 1]], [[0, 1, 1], [1, 1, 1], [1, 0, 0], [0, 1, 1]]
    ),
}


def simulated_action(code, qubits):
    """The images of the logical X's under SWAP gates; logical_tableau raises if a check is lost."""
    circuit, at = stim.Circuit(), list(range(code.n))
    for place, qubit in enumerate(np.argsort(qubits).tolist()):
        if (other := at.index(qubit)) != place:
            circuit.append("SWAP", [place, other])
            at[place], at[other] = at[other], at[place]
    x_to_x, x_to_z, z_to_x, _, x_signs, z_signs = logical_tableau(code, circuit).to_numpy()
    assert not (x_to_z.any() or z_to_x.any() or x_signs.any() or z_signs.any())
    return tuple(gf2.pack(np.flatnonzero(row).tolist()) for row in x_to_x)


def keeps_checks(code, qubits):
    return all(
        sorted(tuple(sorted(qubits[q] for q in check)) for check in checks) == sorted(checks)
        for checks in (code.x_checks, code.z_checks)
    )


def then(first, second):
    return tuple(gf2.pack(j for i in gf2.support(row) for j in gf2.support(second[i])) for row in first)


def generated(code):
    actions = [tuple(1 << i for i in range(code.k))]
    seen = set(actions)
    for action in actions:
        new = {then(action, gate.matrix) for gate in automorphisms(code)} - seen
        seen |= new
        actions += new
    return seen


@pytest.mark.parametrize("name", CODES)
def test_generators_and_their_products_act_as_stim_finds(name):
    code, rng = CODES[name], np.random.default_rng(0)
    gates = automorphisms(code)
    assert [gate.name for gate in gates] == [f"AUT{at}" for at in range(len(gates))] != []
    for gate in gates:
        assert keeps_checks(code, gate.qubits)
        assert simulated_action(code, gate.qubits) == gate.matrix != tuple(1 << i for i in range(code.k))
    matrix = gates[0].matrix
    for at in [*rng.integers(len(gates), size=20), -1]:
        matrix = then(matrix, gates[at].matrix)
        qubits = find_automorphism(code, matrix)
        assert keeps_checks(code, qubits)
    assert simulated_action(code, qubits) == matrix


def test_the_checks_of_these_tests_can_fail():
    assert not keeps_checks(CODES["toric-3"], [1, 0, *range(2, 18)])


def seed_symmetries(first, second):
    return sum(
        np.array_equal(first[np.ix_(rows, columns)], second)
        for rows in itertools.permutations(range(first.shape[0]))
        for columns in itertools.permutations(range(first.shape[1]))
    )


@pytest.mark.parametrize("seed", range(30))
def test_orders_equal_a_count_and_exactly_the_groups_actions_are_found(seed):
    rng = np.random.default_rng(seed)
    a, b = (rng.integers(2, size=rng.integers(1, 5, size=2)) for _ in range(2))
    b = (b, a, rng.permutation(a.T))[seed % 3]
    code = HgpCode(a, b)
    group, actions = automorphism_group(code), generated(code)
    assert group.order == seed_symmetries(a, a) * seed_symmetries(b, b) * (
        2 if seed_symmetries(a, b.T) else 1
    )
    assert group.logical_order == len(actions)
    for action in sorted(actions)[:6] if code.k else []:
        assert simulated_action(code, find_automorphism(code, action)) == action
        for row, column in itertools.product(range(code.k), repeat=2):
            changed = tuple(mask ^ (at == row) << column for at, mask in enumerate(action))
            assert (find_automorphism(code, changed) is not None) == (changed in actions)


def test_a_kronecker_product_that_no_symmetry_gives_is_not_found():
    code = HgpCode(HAMMING, repetition_seed(2))
    found = [m for m in itertools.permutations(range(1, 16), 4) if m[0] < 3 and find_automorphism(code, m)]
    assert set(found) == {action for action in generated(code) if action[0] < 3}


def test_symmetric_codes_exchange_their_sectors_by_transposing():
    code = CODES["cyclic-98-18-4"]
    places = map(code.position, range(code.n))
    assert automorphisms(code)[-1].qubits == tuple(code.qubit("LR"[s == "L"], h, i) for s, i, h in places)


@pytest.mark.parametrize("name", ["cyclic-98-18-4", "sym-98-32-3", "toric-4"])
def test_answers_do_not_depend_on_what_the_library_finds(name, monkeypatch):
    def answers():
        code = load_code(name)
        return [(gate, find_automorphism(code, gate.matrix)) for gate in automorphisms(code)]

    expected = answers()
    monkeypatch.setattr(tanner, "_vf2", lambda *arguments: None)
    assert answers() == expected


def test_a_search_that_is_cut_short_keeps_the_names(monkeypatch):
    full = automorphisms(CODES["cyclic-98-18-4"])
    monkeypatch.setattr(tanner, "_WORK", 25_000)
    group = automorphism_group(load_code("cyclic-98-18-4"))
    assert group.order is None and 0 < len(group.generators) < len(full)
    assert group.generators == full[: len(group.generators)]


def test_too_many_logical_qubits_list_none():
    assert automorphism_group(HgpCode(hamming_seed(7))).order is None


@pytest.mark.parametrize("matrix", [[1], [1, 4], [-1, 2]])
def test_a_matrix_of_another_size_is_refused(matrix):
    with pytest.raises(InputError, match="2 bit masks of 2 bits"):
        find_automorphism(CODES["toric-3"], matrix)


def test_info_lists_them(capsys):
    assert main(["info", "toric-3"]) == 0
    text = capsys.readouterr().out
    assert "group of order 72, and of order 2 on" in text and "AUT0        X0->X1 X1->X0" in text
    assert main(["info", "toric-3", "--json"]) == 0
    [gate] = json.loads(capsys.readouterr().out)["automorphisms"]["generators"]
    assert gate["x_images"] == [[1], [0]] and keeps_checks(CODES["toric-3"], gate["qubits"])


def test_names_in_stored_programs_keep_their_permutations():
    codes = map(load_code, ("cyclic-98-18-4", "sym-200-18-5", "expander-225-9-6"))
    lists = (str([gate.qubits for gate in automorphisms(code)]) for code in codes)
    assert [zlib.crc32(text.encode()) for text in lists] == [945582212, 1632385817, 1775935540]
