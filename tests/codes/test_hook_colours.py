import pytest

import hgp_stim
from hgp_stim.codes import gf2
from hgp_stim.codes.check_schedule import check_schedule
from hgp_stim.codes.edge_colouring import colour_edges
from hgp_stim.codes.hook_colours import hook_safe_colours


@pytest.mark.parametrize("middle", [True, False])
@pytest.mark.parametrize("name", ["sym-200-18-5", "sym-722-32-9", "square-65-17-3", "toric-4"])
def test_recolouring_keeps_the_edges_and_the_depth(name, middle):
    code = hgp_stim.load_code(name)
    before = colour_edges(gf2.row_supports(code.seed_a))
    after = hook_safe_colours(before, code.kernels["R"][0], code.kernels["L"][0], middle)
    assert len(after) == len(before)
    assert sorted(edge for edges in after for edge in edges) == sorted(
        edge for edges in before for edge in edges
    )
    assert all(len(set(side)) == len(edges) for edges in after for side in zip(*edges, strict=True))


# A cyclic seed has three colours. One is alone in its outer phase, and every pivot has an edge of it.
@pytest.mark.parametrize("name", [name for name in hgp_stim.catalog_names() if not name.startswith("cyclic")])
def test_no_hook_error_is_a_lone_qubit_of_a_line(name):
    code = hgp_stim.load_code(name)
    visits = [[] for _ in code.checks]
    for layer in check_schedule(code):
        for check, qubit in layer:
            visits[check].append(qubit)
    lines = {basis: {qubit for logical in code.logicals for qubit in logical.line(basis)} for basis in "XZ"}
    for check, order in zip(code.checks, visits, strict=True):
        for end, next_to_it in (order[:2], order[:-3:-1]):
            apart = code.position(end)[0] != code.position(next_to_it)[0]
            assert not (apart and {end, next_to_it} <= lines[check.basis])
