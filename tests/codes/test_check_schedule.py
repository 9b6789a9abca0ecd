import numpy as np
import pytest

from hgp_stim import HgpCode, load_code, reed_muller_code
from hgp_stim.codes.check_schedule import check_schedule


def assert_valid(code, leading=None):
    layers = check_schedule(code, leading)
    for layer in layers:
        assert len({check for check, _ in layer}) == len({qubit for _, qubit in layer}) == len(layer)
    time = {contact: at for at, layer in enumerate(layers) for contact in layer}
    assert sorted(time) == [(at, qubit) for at, check in enumerate(code.checks) for qubit in check.qubits]
    for x, x_check in enumerate(code.x_checks):
        for z, z_check in enumerate(code.z_checks, start=len(code.x_checks)):
            assert sum(time[x, qubit] < time[z, qubit] for qubit in set(x_check) & set(z_check)) % 2 == 0
    return len(layers)


@pytest.mark.parametrize("seed", range(25))
def test_random_products_meet_the_depth_formula(seed):
    rng = np.random.default_rng(seed)
    a, b = (rng.integers(2, size=rng.integers(1, 7, size=2)) for _ in range(2))
    degree_a, degree_b = (max(h.sum(axis=0).max(), h.sum(axis=1).max()) for h in (a, b))
    assert assert_valid(HgpCode(a, b)) <= degree_a + degree_b + (degree_a * degree_b) % 2


@pytest.mark.parametrize("leading", "XZ")
@pytest.mark.parametrize("seed", range(8))
def test_in_a_staggered_round_one_basis_leads_on_every_qubit(seed, leading):
    rng = np.random.default_rng(seed)
    code = HgpCode(*(rng.integers(2, size=rng.integers(2, 7, size=2)) for _ in range(2)))
    assert_valid(code, leading)
    contacts = [contact for layer in check_schedule(code, leading) for contact in layer]
    for qubit in range(code.n):
        follows = [code.checks[check].basis != leading for check, met in contacts if met == qubit]
        assert follows == sorted(follows)


def test_depths():
    assert [assert_valid(load_code(name)) for name in ("sym-98-32-3", "sym-98-18-4")] == [8, 8]
    assert assert_valid(reed_muller_code()) <= 14
