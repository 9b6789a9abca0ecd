"""The pictures are read back from their artists and compared with the code and the circuit."""

import numpy as np
import pytest
import stim
from matplotlib.figure import Figure

import hgp_stim
from hgp_stim import InputError

CODES = {name: hgp_stim.load_code(name) for name in ("sym-98-32-3", "square-65-17-3")}
CODES["rectangular"] = hgp_stim.HgpCode(hgp_stim.hamming_seed(3), hgp_stim.repetition_seed(4))
SYMMETRIC = CODES["sym-98-32-3"]


def groups(ax):
    """The qubits of each named group of circles; the first collection holds all qubits in order."""
    qubit_at = {tuple(place): qubit for qubit, place in enumerate(ax.collections[0].get_offsets())}
    named = (circles for circles in ax.collections if circles.get_gid())
    return {c.get_gid(): sorted(qubit_at[tuple(place)] for place in c.get_offsets()) for c in named}


def pairs(ax):
    return sorted(tuple(qubits) for name, qubits in groups(ax).items() if name.startswith("pair-"))


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
def test_a_qubit_is_drawn_at_its_row_and_column(code):
    ax = hgp_stim.draw_sectors(code)
    places = np.array(ax.collections[0].get_offsets())
    for qubit, place in enumerate(places):
        sector, row, column = code.position(qubit)
        assert (place - places[code.qubit(sector, 0, 0)]).tolist() == [column, row]
    assert len(np.unique(places, axis=0)) == code.n
    assert groups(ax)["pivots"] == [min(set(q.x) & set(q.z)) for q in code.logicals]


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
def test_checks_and_logicals_show_their_supports_on_the_marked_lines(code):
    for check, matrix in ((code.checks[5], code.hx), (code.checks[-2], code.hz)):
        ax = hgp_stim.draw_check(code, check.label)
        support = groups(ax)["support"]
        assert support == np.flatnonzero(matrix.toarray()[check.index]).tolist()
        bands = [line.get_xydata() for line in ax.lines]
        for place in ax.collections[0].get_offsets()[support]:
            assert any((start <= place).all() and (place <= end).all() for start, end in bands)
    logical = code.logicals[-1]
    drawn = groups(hgp_stim.draw_logical(code, logical.label))
    assert sorted(drawn["X"] + drawn["pivot"]) == sorted(logical.x)
    assert sorted(drawn["Z"] + drawn["pivot"]) == sorted(logical.z)


def test_partitions_join_mirror_images_and_siblings():
    twins, siblings = (pairs(hgp_stim.draw_partition(SYMMETRIC, name)) for name in ("twin", "sibling"))
    assert len(twins) == len(siblings) == 4
    for first, second in twins:
        sector, row, column = SYMMETRIC.position(first)
        assert SYMMETRIC.position(second) == (sector, column, row)
    assert all(second - first == 49 for first, second in siblings)


def test_the_overview_has_the_panels_that_the_code_allows():
    no_logicals = hgp_stim.HgpCode([[1, 0], [1, 1]], [[1]])
    assert [len(hgp_stim.draw_code(code).axes) for code in (*CODES.values(), no_logicals)] == [6, 5, 4, 3]


@pytest.mark.parametrize("program", ["CZ L3.3 R5.6", "XCX L4.4 R3.3", "CZ L3.3 R3.3; CZ L4.4 R4.4"])
def test_each_panel_shows_the_pairs_of_its_layer_of_the_circuit(program):
    layers = [[]]
    for item in hgp_stim.generate_circuit(SYMMETRIC, program, experiment="unitary", order="paper"):
        if item.name == "TICK":
            layers.append([])
        elif stim.gate_data(item.name).is_unitary:
            layers[-1] += [tuple(sorted(target.value for target in pair)) for pair in item.target_groups()]
    figure = hgp_stim.draw_program(SYMMETRIC, program, order="paper")
    assert [pairs(ax) for ax in figure.axes] == [sorted(layer) for layer in layers if layer]
    for ax in figure.axes:
        # Without colour, the text in a circle still finds its one partner.
        words = [text.get_text() for text in ax.texts if text.get_zorder() == 5]
        assert len(words) == 2 * len(set(words)) == 2 * len(pairs(ax))


def test_ancilla_blocks_and_branches_are_drawn():
    schedule = hgp_stim.compile_program(SYMMETRIC, "T 0", order="paper")
    first, last = (hgp_stim.draw_step(schedule, index) for index in (0, len(schedule.steps) - 1))
    assert list(groups(first).values()) == [list(range(98, 98 + 15))]
    assert "only if" in last.get_title() and "only if" not in first.get_title()


def test_the_target_of_a_cx_is_ringed():
    schedule = hgp_stim.compile_program(CODES["rectangular"], "CZ 0 1", order="paper")
    index, op = next((i, s.ops[0]) for i, s in enumerate(schedule.steps) if s.ops[0].name == "CX")
    assert groups(hgp_stim.draw_step(schedule, index))["targets"] == sorted(op.qubits[1::2])


def test_a_long_program_says_that_it_is_cut_short():
    figure = hgp_stim.draw_program(hgp_stim.HgpCode([[1, 1]]), "H_SWAP_TWIN; IDLE 1;" * 20)
    assert len(figure.axes) == 36 and "36 of 40" in figure.get_suptitle()


def test_the_given_axes_is_used():
    left, right = Figure().subplots(1, 2)
    assert hgp_stim.draw_logical(SYMMETRIC, 0, right) is right
    assert right.collections and not left.collections


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: hgp_stim.draw_check(SYMMETRIC, "X7.0"), "from X0.0 to X6.6"),
        (lambda: hgp_stim.draw_logical(SYMMETRIC, "L0.0"), "no pivot"),
        (lambda: hgp_stim.draw_partition(CODES["square-65-17-3"], "sibling"), "symmetric"),
        (lambda: hgp_stim.draw_partition(SYMMETRIC, "cousin"), "twin, sibling"),
        (lambda: hgp_stim.draw_program(SYMMETRIC, "IDLE 2"), "no time steps"),
        (lambda: hgp_stim.draw_program(SYMMETRIC, "CZ_S", range(2)), "steps 0 to 0"),
        (lambda: hgp_stim.draw_sectors(hgp_stim.load_code("toric-101")), "too many"),
        (lambda: hgp_stim.timeslice_svg(stim.Circuit("H 0"), range(5, 6)), "layers 0 to 0"),
    ],
)
def test_what_cannot_be_drawn_is_refused(draw, message):
    with pytest.raises(InputError, match=message):
        draw()


def test_a_timeline_has_a_row_for_each_block_and_follows_the_data():
    code = hgp_stim.load_code("cyclic-98-18-4")
    schedule = hgp_stim.compile_program(code, "CX 0 1 1 2 2 0 3 4; CZ_S 1; M 0", blocks=2)
    (ax,) = hgp_stim.draw_timeline(schedule).axes
    assert len(ax.get_yticklabels()) == len(schedule.blocks)
    assert (
        [line.get_ydata()[-1] for line in ax.lines]
        == [block.index for block in schedule.final_data]
        != [0, 1]
    )
    assert {text.get_text() for text in ax.get_legend().get_texts()} == {
        "data",
        "fold",
        "measurement",
        "teleport",
    }


def test_a_tile_is_drawn_alone_and_a_long_program_as_a_timeline(tmp_path):
    code = hgp_stim.load_code("cyclic-98-18-4")
    schedule = hgp_stim.compile_program(code, "CZ 0 9 3 10 6 11 1 12", synthesis="layers")
    assert [ax.get_title().splitlines()[-1] for ax in hgp_stim.draw_tile(schedule, 0).axes] in (
        ["7 CZ"] * 4,
        ["4 CZ"] * 4,
    )
    with pytest.raises(hgp_stim.InputError, match="has 2 tiles"):
        hgp_stim.draw_tile(schedule, 2)
    hgp_stim.write_picture(
        hgp_stim.load_code("toric-3"), tmp_path / "long.svg", program="REPEAT 20 { CZ 0 1; IDLE 0 }"
    )
    assert "syndrome rounds so far" in (tmp_path / "long.svg").read_text()
