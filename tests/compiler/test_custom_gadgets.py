"""Gadgets from outside the package, through exported names alone."""

import pytest
import stim

import hgp_stim
from hgp_stim import CssCode, CustomGadget, InputError, load_code, parse_program, verify_program

HAMMING = [[1, 1, 1, 0, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
STEANE = CssCode(HAMMING, HAMMING, name="steane")
ALL = "0 1 2 3 4 5 6"


def line(name, targets):
    return " ".join([name, *map(str, targets)])


def move(code, corrected=True):
    """Teleports a block into a helper."""
    n = code.n
    lines = [line("CX", (q + side for q in range(n) for side in (0, n))), "TICK", line("MX", range(n))]
    lines += [f"CZ rec[{x - n}] {n + z}" for q in code.logicals for x in q.x for z in q.z if corrected]
    return CustomGadget("move", ["\n".join(lines)], "", helpers="Z")


def round_robin(code, steps=None):
    """CZ between the first logical qubits of two blocks."""
    z = code.logicals[0].z
    shifts = ([q for i in range(len(z)) for q in (z[i], code.n + z[(i + t) % len(z)])] for t in range(len(z)))
    return CustomGadget("RR", [line("CZ", each) for each in shifts][:steps], f"CZ 0 {code.k}", blocks=2)


def verified(code, text, *gadgets, **options):
    return verify_program(code, parse_program(code, text, "auto", gadgets=gadgets), **options)


@pytest.mark.parametrize("native", ["any", "cz"])
def test_transversal_gates_verify_with_their_signs(native):
    h = CustomGadget("H_ALL", [f"H {ALL}"], stim.Tableau.from_named_gate("H"))
    s = CustomGadget("S_ALL", [stim.Circuit(f"S_DAG {ALL}")], "S 0")
    result = verified(STEANE, "H_ALL 1; CX 1 0; S_ALL 0 1", h, s, native=native)
    assert result.tableau == stim.Circuit("H 1\nCX 1 0\nS 0 1").to_tableau()
    wrong = verified(STEANE, "S_ALL", CustomGadget("S_ALL", [f"S {ALL}"], "S 0"))
    assert "logical X(0) becomes -Y(0)" in wrong.problem


@pytest.mark.parametrize("experiment", ["process", "hardware"])
@pytest.mark.parametrize("synthesis", ["gates", "layers"])
@pytest.mark.parametrize("name", ["toric-3", "bicycle-72-12-6"])
def test_gadgets_with_helpers_and_with_rounds_inside_mix_with_ours(name, synthesis, experiment):
    code = load_code(name)
    own, ending = ("H 0", "; M 1") if name == "toric-3" else ("X 0", "")
    text = f"{own}; MOVE 0 1; RR 1 0; Y 1; MOVE; IDLE 1; RR{ending}"
    assert verified(
        code, text, move(code), round_robin(code), synthesis=synthesis, experiment=experiment
    ).holds


def test_wrong_gadgets_fail_with_the_cause():
    code = load_code("toric-3")
    assert "random outcome that nothing corrects" in verified(code, "MOVE", move(code, False)).problem
    assert "has not come back" in verified(code, "RR", round_robin(code, 2)).problem
    with pytest.raises(InputError, match="has not come back"):
        hgp_stim.make_tasks(code, parse_program(code, "RR", 2, gadgets=[round_robin(code, 2)]), 0.001)


@pytest.mark.slow
def test_a_gadget_is_swept_rebuilt_and_never_cancelled(tmp_path):
    code = load_code("toric-3")
    program = parse_program(code, "RR; RR; MOVE", 2, gadgets=[move(code), round_robin(code)])
    tasks = hgp_stim.make_tasks("toric-3", program, [1e-6, 0.01])
    quiet, noisy = sorted(
        hgp_stim.collect(tasks, max_shots=100, processes=1), key=lambda row: row.json_metadata["p"]
    )
    assert quiet.errors == 0 < noisy.errors and noisy.json_metadata["rounds"] >= 7
    assert hgp_stim.rebuild_circuit(noisy.json_metadata) == tasks[1].circuit
    hgp_stim.write_circuits([code], [program], tmp_path)
    [entry] = hgp_stim.read_manifest(tmp_path)
    assert [CustomGadget(**each) for each in entry["gadgets"]] == list(program.gadgets)


@pytest.mark.parametrize(
    ("steps", "more", "cause"),
    [
        (["H 7"], {}, "uses qubit 7"),
        (["H 0\nS 0"], {}, "twice in one time step"),
        (["ISWAP 0 1"], {}, "holds `ISWAP 0 1`"),
        (["R 0"], {}, "holds `R 0`"),
        (["X_ERROR(0.1) 0"], {}, "no noise"),
        (["H 0", ""], {}, "no gates"),
        ([f"H 0\nM {ALL}"], {}, "as many blocks as it has helpers"),
        (["H 0"], {"helpers": "Z"}, "as many blocks as it has helpers"),
        (["H 0\nM 7"], {"helpers": "Z"}, "each qubit of a block"),
        (["H 0\nM 7\nMX 8"], {"helpers": "Z"}, "two bases"),
        ([f"M {ALL}\nH 7"], {"helpers": "Z"}, "after a measurement"),
        (["H 0\nCX rec[-1] 0"], {}, "a record that it lacks"),
        (["H 0"], {"action": "H 1"}, "names qubit 1"),
        (["H 0"], {"action": "M 0"}, "unitary action"),
        (["T 0"], {}, "stim circuits"),
        ("H 0", {}, "a list"),
        (["H 0"], {"name": "CZ_S"}, "a new name"),
        (["H 0"], {"helpers": "Y"}, "each helper"),
    ],
)
def test_a_bad_gadget_is_refused(steps, more, cause):
    with pytest.raises(InputError, match=cause):
        verified(STEANE, "MINE", CustomGadget(**{"name": "MINE", "steps": steps, "action": "", **more}))


@pytest.mark.parametrize(
    ("text", "cause"), [("RR 0", "2 different"), ("RR 1 1", "2 different"), ("RR L0.0", "whole")]
)
def test_a_bad_call_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        verified(STEANE, text, round_robin(STEANE))


def test_a_gadget_has_no_echo():
    with pytest.raises(InputError, match="no inverse"):
        verified(STEANE, "RR", round_robin(STEANE), echo=True)
