import itertools
import random

import numpy as np
import pytest

import hgp_stim
from hgp_stim.codes.check_schedule import default_schedule
from hgp_stim.gadgets.orders import search as order_search
from hgp_stim.gadgets.orders.failure_modes import End, find_failure_modes
from hgp_stim.gadgets.orders.ordering import _Order, order_tile, paper_order
from hgp_stim.gadgets.sharing import can_share
from hgp_stim.gadgets.steps import Block, Line
from hgp_stim.gadgets.tiles import round_robin as tile_of


def round_robin(code, first, second, bases="ZZ"):
    lines = (
        Line(Block(0, code, 0), code.logical(q), basis)
        for q, basis in zip((first, second), bases, strict=True)
    )
    return tuple(lines)


def ordered_steps(gate, order):
    """The steps as pairs of places on the two lines, and the warnings."""
    (part,) = order_tile(tile_of(*gate, "gate"), order, lines_alone=True)
    return [step for (step,) in part.groups], tuple(each.message for each in part.findings)


def matchings(gate, order="best"):
    return ordered_steps(gate, order)[0]


def fewest_faults(code, gate, steps):
    """The lightest dressed X check, completed to the other line: by sets, with no help from the model."""
    a, b = (line.qubits for line in gate)
    fewest = len(a) + len(b)
    for check, done in itertools.product(map(set, code.x_checks), range(len(steps))):
        dressing = set()
        for i, j in itertools.chain(*steps[:done]):
            dressing ^= {b[j]} if a[i] in check else set()
            dressing ^= {a[i]} if b[j] in check else set()
        fewest = min(fewest, *(len(check | (dressing ^ set(line))) for line in (a, b)))
    return fewest


@pytest.mark.parametrize("name", ["sym-200-18-5", "sym-392-32-7", "sym-722-32-9", "toric-6"])
@pytest.mark.parametrize("bases", ["ZZ", "XX", "ZX"])
def test_every_pair_meets_once_and_no_qubit_twice_in_a_step(name, bases):
    code = hgp_stim.load_code(name)
    gate = round_robin(code, 0, code.k - 1, bases)
    steps = matchings(gate)
    everything = itertools.product(*(range(len(line.qubits)) for line in gate))
    assert sorted(itertools.chain(*steps)) == list(everything)
    assert all(len(set(side)) == len(step) for step in steps for side in zip(*step, strict=True))
    assert steps == matchings(round_robin(hgp_stim.load_code(name), 0, code.k - 1, bases))


def test_the_best_order_mends_the_dressed_checks_of_the_largest_code():
    code = hgp_stim.load_code("sym-722-32-9")
    gate = round_robin(code, "L15.15", "R15.15")
    assert fewest_faults(code, gate, matchings(gate, "paper")) == 7
    assert fewest_faults(code, gate, matchings(gate)) == 9
    assert len(matchings(gate)) <= len(matchings(gate, "paper")) + 2
    assert "at most 7" in ordered_steps(gate, "paper")[1][0]
    assert not ordered_steps(gate, "best")[1]


@pytest.mark.parametrize("name", ["sym-98-32-3", "sym-98-18-4", "sym-200-18-5"])
def test_the_papers_order_is_kept_where_it_is_safe(name):
    code = hgp_stim.load_code(name)
    for first in range(code.k // 2):
        gate = round_robin(code, first, code.k - 1 - first)
        assert matchings(gate) == paper_order(*(len(line.qubits) for line in gate))


def test_a_warnings_bound_is_reached_in_the_circuit():
    code, rng, seen = hgp_stim.load_code("toric-6"), random.Random(0), set()
    for bases, program in (("ZZ", "CZ 0 1"), ("XX", "XCX 0 1"), ("ZX", "CX 0 1"), ("XZ", "CX 1 0")):
        ends = (
            End(code, default_schedule(code), basis, code.logicals[q].line(basis))
            for q, basis in enumerate(bases)
        )
        modes = find_failure_modes(*ends, True, code.d)
        table = order_search.paper_table((6, 6))[rng.sample(range(6), 6)][:, rng.sample(range(6), 6)]
        steps = [tuple(map(tuple, np.argwhere(table == step).tolist())) for step in range(6)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("hgp_stim.gadgets.orders.ordering._order", lambda *_, steps=steps: _Order(steps))
            result = hgp_stim.circuit_distance(hgp_stim.generate_circuit(code, program))
        assert result.exact and result.upper <= code.d - modes.shortfall(table).lost <= modes.witness(table)
        seen.add(modes.witness(table))
    assert min(seen) < code.d


def test_extra_steps_rescue_a_line_on_a_boundary():
    data, ancilla = hgp_stim.load_code("sym-200-18-5"), hgp_stim.load_code("surface-5")
    lines = (Line(Block(index, code, 0), code.logicals[0], "Z") for index, code in enumerate((data, ancilla)))
    steps, warnings = ordered_steps(tuple(lines), "best")
    assert len(steps) > 5 and not warnings


def test_very_long_lines_keep_the_papers_order_and_say_so():
    steps, (warning,) = ordered_steps(round_robin(hgp_stim.load_code("toric-63"), 0, 1), "best")
    assert steps == paper_order(63, 63) and "may lose distance" in warning


def test_lines_share_steps_only_if_they_cannot_disturb_each_other():
    code = hgp_stim.load_code("sym-98-32-3")
    busy = round_robin(code, "L3.3", "R3.3")
    assert can_share(round_robin(code, "L4.4", "R4.4"), busy)
    assert can_share(round_robin(code, "L4.4", "R4.4", "XX"), busy)
    assert not can_share(round_robin(code, "L4.3", "R4.4"), busy)
    assert not can_share(round_robin(code, "L3.4", "R4.4", "XX"), busy)
