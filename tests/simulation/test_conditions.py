"""Gates under an IF: reading, compiling, proving and running them, against qiskit-aer where it can."""

import itertools
import json
import random
from dataclasses import replace

import numpy as np
import pytest
import stim
from scipy.stats import fisher_exact

import hgp_stim
from hgp_stim import BpOsdWindow, InputError, VerificationError, parse_program, run_program
from hgp_stim.programs.conditions import Condition
from hgp_stim.simulation.harm import Harm
from hgp_stim.simulation.operations import as_written
from hgp_stim.simulation.paths import Path, PathDecoders
from hgp_stim.stim_data.shots import pack
from hgp_stim.verify.t_gates import require_t_program
from scripts.simulation.exact import branching
from tests.simulation.test_logical_level import fits

# The last outcome is 1 only if the branch goes the wrong way.
UNDONE = "RX 0; M 0; IF rec[-1] { SQRT_X 0; IDLE 0; SQRT_X 0 }; M 0"
WITH_T = "RX 0 1; M 0; IF rec[-1] { T 1; CX 0 1 } ELSE { H 1 }; CZ rec[-1] 1; MX 1"


def random_qasm(seed):
    chance = random.Random(seed)

    def gate():
        a, b = chance.sample(range(4), 2)
        one = (f"{name} q[{a}];" for name in ("h", "h", "x", "s", "t", "tdg", "sx", "ry(pi/4)"))
        return chance.choice([*one, f"cx q[{a}], q[{b}];", f"swap q[{a}], q[{b}];"])

    def block(depth):
        inner = branch(depth - 1) if depth and chance.random() < 0.3 else ""
        return f"{{ {gate()} {inner} {gate()} }}"

    def branch(depth):
        condition = chance.choice(["c[0]", "!c[1]", f"c == {chance.randrange(4)}"])
        return f"if ({condition}) {block(depth)}" + (f" else {block(depth)}" if chance.random() < 0.6 else "")

    def turn():
        return f"{gate()} c[{chance.randrange(2)}] = measure q[{chance.randrange(4)}]; {branch(1)}"

    start = 'OPENQASM 3.0; include "stdgates.inc"; qubit[4] q; bit[2] c; bit[2] d; h q[0]; h q[1];'
    return f"{start} c[0] = measure q[0]; c[1] = measure q[1]; {branch(1)} {turn()} d = measure q[2:3];"


def fourier(bits, phase):
    """Phase estimation by a semiclassical Fourier transform, in OpenQASM 2, and its true distribution."""
    lines = [f'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; creg c[{bits}];']
    for bit in range(bits):
        lines.append(f"reset q; h q; u1({phase * 2 ** (bits - bit)} * pi) q;")
        lines += (f"if (c == {low}) u1(-pi * {low} / {2**bit}) q;" for low in range(1, 2**bit))
        lines.append(f"h q; measure q[0] -> c[{bit}];")
    amplitudes = np.fft.fft(np.exp(2j * np.pi * phase * np.arange(2**bits))) / 2**bits
    return "\n".join(lines), {f"{at:0{bits}b}": abs(each) ** 2 for at, each in enumerate(amplitudes)}


@pytest.mark.parametrize("seed", range(5))
def test_random_programs_agree_with_aer(seed):
    from qiskit import qasm3
    from qiskit_aer import AerSimulator

    text, shots = random_qasm(seed), 3000
    simulator = AerSimulator(max_parallel_threads=1, seed_simulator=seed, shot_branching_enable=True)
    theirs = simulator.run(qasm3.loads(text), shots=shots).result().get_counts()
    ours = run_program("toric-2", text, shots, seed=seed, synthesis=["gates", "layers"][seed % 2]).counts
    for key in ours.keys() | theirs.keys():
        counts = [each.get(key, 0) for each in (ours, theirs)]
        assert fisher_exact([counts, [shots - count for count in counts]]).pvalue > 1e-6, key


@pytest.mark.filterwarnings("ignore:rotations are approximated")
def test_a_semiclassical_fourier_transform():
    text, chances = fourier(4, 0.3)
    assert fits(run_program("surface-2", text, 1000, seed=0, precision=0.1).counts, chances)


def test_a_published_program_corrects_its_error(published_programs):
    assert run_program("toric-2", published_programs / "qec_sm_n5.qasm", 20).counts == {"01 000": 20}


@pytest.mark.parametrize("width", [2, 7, 200])
def test_a_register_of_any_width_can_be_compared(width):
    value = random.Random(width).getrandbits(width)
    measured = " ".join(f"measure q[0] -> c[{bit}];" for bit in range(width))
    text = f"OPENQASM 2.0; qreg q[1]; creg c[{width}]; {measured} if (c == {value}) h q;"
    (term,) = parse_program("surface-2", text).gates[-1].condition.terms
    assert term == tuple((bit, bool(value >> bit & 1)) for bit in range(width))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("if !rec[-1] { H 0 } else { T 0 }", "IF !rec[-1] { H L1.1 }; IF 1 ^ !rec[-1] { T L1.1 }"),
        ("IF rec[-1] { IF rec[-2] ^ !rec[-1] { S 0 } }", "IF rec[-2] & rec[-1] { S L1.1 }"),
        ("IF rec[-1] { H 0 }\nIF rec[-1] { REPEAT 2 { T 0 } }", "IF rec[-1] { H L1.1; T L1.1; T L1.1 }"),
        (
            "REPEAT 2 { IF rec[-2] { H 0 }; M 0 }",
            "IF rec[-2] { H L1.1 }; M L1.1; IF rec[-2] { H L1.1 }; M L1.1",
        ),
        ("IF 1 { H 0 } ELSE { S 0 }; IF rec[-1] & !rec[-1] { X 0 }", "H L1.1"),
        ("IF rec[-1] { R_Z(0.1) 0; R_Z(0.15) 0 }", "IF rec[-1] { T L1.1 }"),
    ],
)
def test_the_text_of_a_program_rebuilds_it(text, expected):
    program = parse_program("surface-2", f"M 0 0; {text}")
    assert str(program) == f"M L1.1; M L1.1; {expected}"
    assert parse_program(program.code, str(program)) == program


@pytest.mark.filterwarnings("ignore:rotations are approximated")
def test_rotations_merge_across_an_if_on_other_qubits_only():
    text = "M 1; R_Z(0.1) 0; IF rec[-1] {{ H {} }}; R_Z(-0.1) 0"
    assert [parse_program("toric-2", text.format(qubit)).has_t for qubit in (1, 0)] == [False, True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("IF rec[-1] { M 0 }", "only gates"),
        ("IF rec[-1] { CX rec[-1] 0 }", "only gates"),
        ("IF rec[-2] { H 0 }", "past the start"),
        ("IF rec[-1] | rec[-1] { H 0 }", "joins records by"),
        ("IF rec[-1] H 0", "write a branch as"),
        ("IF rec[-1] { H 0 }; H 0; ELSE { H 0 }", "write a branch as"),
        ("IF rec[-1] { H 0", "an IF block is not closed"),
        ("REPEAT 1000 { IF rec[-1] { REPEAT 1000 { H 0 } } }", "the limit is"),
    ],
)
def test_a_bad_if_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_program("surface-2", f"M 0; {text}")


@pytest.mark.parametrize(
    "line",
    [
        "generate surface-2 --out {}/one.stim",
        "generate surface-2 --out {} --format qasm",
        "generate surface-2 --out {} --p 0.001 --erasure 0.5",
        "sweep surface-2 --p 0.001 --out {}/stats.csv",
        "distance surface-2",
        "run surface-2 --shots 1 --postselect",
    ],
)
def test_commands_that_cannot_branch_say_so(line, command, tmp_path):
    status, _, error = command(f"{line.format(tmp_path)} --program '{UNDONE}; DETECTOR rec[-1]'")
    assert status and "an IF" in error


def test_shortening_keeps_a_condition():
    chance, shots = (
        random.Random(0),
        dict(enumerate(np.array(list(itertools.product((0, 1), repeat=4)), bool).T)),
    )
    for _ in range(50):
        terms = [
            [(at, chance.random() < 0.5) for at in chance.sample(range(4), size)]
            for size in (1, 2, 2, 3, 3, 4)
        ]
        condition = Condition.of(terms)
        assert (condition.shortened().holds(shots) == condition.holds(shots)).all()


@pytest.mark.parametrize(
    ("code", "text", "options"),
    [
        ("toric-2", WITH_T, {}),
        ("toric-2", WITH_T, {"t_as_s": True, "synthesis": "gates", "experiment": "hardware"}),
        ("toric-3", "H_SWAP_TWIN; M 0; IF rec[-1] { H_SWAP_TWIN; CZ_S }; S 1", {"swaps": "relabel"}),
        ("toric-2", "MPAD 1; IF rec[-1] { CZ_S }; CZ 0 1", {"rounds_between": 0}),
    ],
)
def test_every_branch_is_proved(code, text, options):
    result = hgp_stim.verify_program(code, text, **options)
    assert result.holds and "each IF" in str(result)


def test_data_that_an_if_teleports_comes_home():
    pairs = " ".join(f"{a} {b}" for a, b in itertools.permutations(range(8), 2) if (3 * a + b) % 4 == 1)
    segments = hgp_stim.build_segments("toric-2", f"M 0; IF rec[-1] {{ CX {pairs} }}; M 1", blocks=4)
    assert any(old != new for span in segments.schedule.spans for old, new in span.moves.items())
    assert require_t_program(segments) == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda stage: {"condition": ~stage.condition}, "does not have the condition"),
        (lambda stage: {"before": stim.Circuit()}, "flow"),
        (lambda stage: {"before": stage.before + stim.Circuit("TICK\nM 7")}, "the same round"),
    ],
)
def test_a_wrong_if_is_caught(change, cause):
    segments = hgp_stim.build_segments("surface-2", "M 0; IF rec[-1] { S 0 }")
    segments.stages[1] = replace(segments.stages[1], **change(segments.stages[1]))
    with pytest.raises(VerificationError, match=cause):
        require_t_program(segments)


def test_a_machine_can_follow_the_manifest(tmp_path):
    """Its version changes only once it holds an IF."""
    versions = []
    for text in ("T 0", "RX 0 1; M 0 !1; IF rec[-1] & !rec[-2] { SWAP 0 1 }; M 0 1", "H 0"):
        hgp_stim.write_circuits(["toric-2"], [text], tmp_path, experiment="hardware")
        versions.append(json.loads((tmp_path / "manifest.json").read_text())["version"])
    entries = hgp_stim.read_manifest(tmp_path)
    assert versions == [1, 2, 2] and len(entries) == 3
    (entry,), seen = (each for each in entries if "IF" in each["program"]), set()

    def outcome(number):
        own = entry["outcomes"][number]
        return int(sum(records[own["file"]][at] for at in own["measurements"]) + own["inverted"]) % 2

    def follow(sequence):
        for step in sequence:
            if step["kind"] == "stim":
                first = len(machine.current_measurement_record())
                machine.do(stim.Circuit.from_file(tmp_path / step["file"]))
                records[step["file"]] = machine.current_measurement_record()[first:]
            elif sum(all(outcome(at) == value for at, value in term) for term in step["condition"]) % 2:
                follow(step["sequence"])

    for seed in range(24):
        machine, records = stim.TableauSimulator(seed=seed), {}
        follow(entry["sequence"])
        seen.add("".join(str(outcome(number)) for number in range(4)))
    assert seen == {"0001", "0100", "1011", "1110"}


def test_shots_part_at_an_if_and_fail_only_under_noise():
    rare, common = (run_program("surface-3", UNDONE, 1024, p, seed=1, processes=1) for p in (1e-5, 2e-3))
    assert fits(rare.counts, {"00": 0.5, "10": 0.5}) and not rare.failures and "1 IF blocks" in str(rare)
    assert 0 < common.counts.get("01", 0) + common.counts.get("11", 0) <= common.failures


def test_t_gates_under_an_if_with_noise():
    text = "RX 0; M 0; RX 0; IF rec[-1] { T 0 }; MX 0"
    found = branching(text, 1e-6).sample(4000, np.random.SeedSequence(0), PathDecoders(BpOsdWindow()))
    keys, counts = np.unique(found.outcomes @ [2, 1], return_counts=True)
    assert fits(dict(zip(keys, counts, strict=True)), {0: 0.5, 2: 0.42678, 3: 0.07322})


def test_a_misread_condition_takes_the_other_branch_and_fails(monkeypatch):
    corrections = Path.corrections
    monkeypatch.setattr(Path, "corrections", lambda *given: corrections(*given) ^ np.array([1, 0, 0], bool))
    found = branching(UNDONE, 1e-9).sample_path(100, [False], 0, PathDecoders(BpOsdWindow()))
    assert found.outcomes[:, 1].all() and found.failed.all() and 0 < found.outcomes[:, 0].sum() < 100


def test_a_condition_is_decided_before_any_later_detector():
    path = Path(branching(UNDONE.replace("RX 0", "IDLE 2"), 1e-3).stages, [True])
    events = np.random.default_rng(0).random((path.model().num_detectors, 64)) < 0.05
    decided, changed = path.stages[0].stage.before.num_detectors, events.copy()
    changed[decided:] = events[decided:, ::-1]
    decoders = PathDecoders(BpOsdWindow())
    one, other = (path.corrections(decoders, pack(each), 64, np.arange(64)) for each in (events, changed))
    assert one[:, 0].any() and (one[:, 0] == other[:, 0]).all() and (one[:, 1:] != other[:, 1:]).any()


def test_a_random_outcome_may_be_flipped_only_together_with_its_reading():
    operations = as_written(parse_program("toric-2", "H 0; M 0; IF rec[-1] { X 1 }; M 1"))
    patterns = np.array(list(itertools.product((False, True), repeat=3)))
    for runs in (False, True):
        failed = Harm(operations, 2, [runs], 2).failed(patterns[:, :1].copy(), patterns[:, 1:])
        assert patterns[~failed].tolist() == [[0, 0, 0], [1, 1, 0]]
