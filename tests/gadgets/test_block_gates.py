import numpy as np
import pytest
import stim

from hgp_stim import (
    HgpCode,
    VerificationError,
    build_experiment,
    circuit_distance,
    generate_circuit,
    load_code,
    logical_tableau,
    ring_seed,
)


def stated_action(code, name):
    """Section 3's words, gate by gate."""
    circuit = stim.Circuit(f"I {code.k - 1}")
    for q in code.logicals:
        flipped = {"L": "R", "R": "L"}[q.sector]
        label = f"{flipped}{q.row}.{q.column}" if "SIBLING" in name else f"{q.sector}{q.column}.{q.row}"
        partner = code.logical(label).index
        if partner == q.index:
            phase = "S" if (q.sector == "L") == (name == "CZ_S") else "S_DAG"
            circuit.append("H" if name.startswith("H") else phase, [partner])
        elif q.index < partner and name.startswith("H"):
            circuit += stim.Circuit(f"H {q.index} {partner}\nSWAP {q.index} {partner}")
        elif q.index < partner:
            circuit.append("CZ", [q.index, partner])
    return circuit.to_tableau()


def random_symmetric(seed):
    h = np.random.default_rng(seed).integers(2, size=(3, 6))
    return HgpCode(h.T @ h % 2)


CODES = [
    *map(load_code, ("sym-98-32-3", "sym-98-18-4", "toric-3", "toric-4")),
    *map(random_symmetric, range(6)),
]


@pytest.mark.parametrize("name", ["H_SWAP_TWIN", "CZ_S", "CZ_S_DAG", "H_SWAP_SIBLING", "CZ_SIBLING"])
def test_actions_are_the_papers(name):
    for code in CODES + ([] if "SIBLING" in name else [load_code("square-65-17-3"), load_code("surface-4")]):
        assert logical_tableau(code, generate_circuit(code, name, experiment="unitary")) == stated_action(
            code, name
        )


@pytest.mark.parametrize(("name", "gate"), [("toric-5", "CZ_SIBLING"), ("sym-288-98-4", "CZ_S")])
def test_gates_that_lose_distance_warn(name, gate):
    code = load_code(name)
    experiment = build_experiment(code, gate)
    assert circuit_distance(experiment.circuit).upper < code.d
    assert "has distance at most" in experiment.warnings[0]
    assert build_experiment(load_code("sym-98-32-3"), gate).warnings == ()


def printed_sibling_cz(code):
    return stim.Circuit("CZ " + " ".join(f"{q} {q + code.n // 2}" for q in range(code.n // 2)))


@pytest.mark.parametrize(("name", "flipped"), [("sym-98-32-3", 16), ("sym-98-18-4", 49)])
def test_the_printed_sibling_cz_flips_check_signs(name, flipped):
    code = load_code(name)
    tableau = printed_sibling_cz(code).to_tableau()
    negative = 0
    for x_check, z_check in zip(code.x_checks, code.z_checks, strict=True):
        x, z = (
            stim.PauliString(code.n) * stim.PauliString(dict.fromkeys(c, p))
            for c, p in ((x_check, "X"), (z_check, "Z"))
        )
        assert tableau(x) in (x * z, -x * z)
        negative += tableau(x) == -x * z
    assert negative == flipped
    with pytest.raises(VerificationError, match=r"check Sx\(\d,\d\) comes back with sign -1"):
        logical_tableau(code, printed_sibling_cz(code))


def test_sibling_gates_fail_on_the_papers_toric_matrix():
    code = HgpCode(ring_seed(3))
    with pytest.raises(VerificationError, match="does not come back"):
        logical_tableau(code, printed_sibling_cz(code))
