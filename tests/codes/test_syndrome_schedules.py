import random

import pytest
import stim

import hgp_stim
from hgp_stim import InputError, SyndromeSchedule, generate_circuit, load_code, syndrome_schedule
from hgp_stim.codes.schedule_files import parse_schedule
from hgp_stim.codes.syndrome_schedule import require_valid


def shuffled(code, seed):
    """All X checks and then all Z checks, each gate in the first step that has room."""
    chance, rows, first = random.Random(seed), [], 0
    for basis in "XZ":
        contacts = [(c.index, qubit) for c in code.checks if c.basis == basis for qubit in c.qubits]
        chance.shuffle(contacts)
        busy = set()
        for check, qubit in contacts:
            step = next(s for s in range(first, 99) if not busy & {(s, "check", check), (s, "qubit", qubit)})
            busy |= {(step, "check", check), (step, "qubit", qubit)}
            rows.append((step, basis, check, qubit))
        first = max(row[0] for row in rows) + 1
    return rows


def first_round(circuit):
    """The pairs of each layer of gates."""
    layers = str(circuit).split("TICK[round]\n")[1].split("\nMX")[0].split("TICK")
    targets = ([int(word) for word in layer.split()[1:]] for layer in layers if layer.strip())
    return [set(zip(each[::2], each[1::2], strict=True)) for each in targets]


@pytest.mark.parametrize(
    "name", ["toric-3", "sym-98-18-4", "cyclic-882-50-10", "rotated-surface-7", "bicycle-144-12-12"]
)
def test_our_own_schedules_are_valid_and_read_back(name):
    ours = syndrome_schedule(name)
    require_valid(load_code(name), ours)
    assert parse_schedule(ours.to_csv(), "", "") == ours


def test_the_file_that_we_write_gives_our_circuit(command, tmp_path):
    assert command("schedule toric-4 --out", tmp_path / "s.csv")[0] == 0
    ours = hgp_stim.build_experiment("toric-4", "CZ_SIBLING; M 0")
    same = hgp_stim.build_experiment("toric-4", "CZ_SIBLING; M 0", syndrome_schedule=tmp_path / "s.csv")
    assert (same.circuit, same.warnings) == (ours.circuit, ours.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_a_round_has_exactly_the_gates_of_the_rows(seed):
    code = load_code("bicycle-72-12-6")
    rows = shuffled(code, seed)
    wanted = [
        {(72 + c, q) if basis == "X" else (q, 108 + c) for s, basis, c, q in rows if s == step}
        for step in sorted({row[0] for row in rows})
    ]
    assert first_round(generate_circuit(code, "IDLE 1", syndrome_schedule=rows)) == wanted


@pytest.mark.parametrize("synthesis", ["gates", "layers"])
@pytest.mark.parametrize("name", ["toric-3", "cyclic-98-18-4"])
def test_gates_verify_under_another_schedule_which_every_round_keeps(name, synthesis):
    code = load_code(name)
    own, program = SyndromeSchedule(shuffled(code, 1)), f"CZ_SIBLING; CZ 0 {code.k - 1}; S 1; MX 0"
    assert hgp_stim.verify_program(code, program, syndrome_schedule=own, synthesis=synthesis).holds
    compiled = hgp_stim.compile_program(code, program, syndrome_schedule=own, synthesis=synthesis)
    rounds = (each for item in compiled.items for each in getattr(item, "of_blocks", ()))
    assert {each.schedule for each in rounds if each.block.code is code} == {own}
    sibling = hgp_stim.build_experiment(code, "CZ_SIBLING", syndrome_schedule=own, synthesis=synthesis)
    assert bool(sibling.warnings) == (hgp_stim.circuit_distance(sibling.circuit).upper < code.d)


def test_a_bad_order_shows_in_the_distance():
    rows = syndrome_schedule("rotated-surface-5").rows
    turned = [({1: 2, 2: 1}.get(step, step), *rest) for step, *rest in rows]
    experiment = hgp_stim.build_experiment("rotated-surface-5", "IDLE 2", syndrome_schedule=turned)
    assert (
        hgp_stim.circuit_distance(experiment.circuit).upper == 3 and "hook errors" in experiment.warnings[0]
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0,X,1,1", "", "have no row: ?,X,1,1"),
        ("0,X,1,1", "0,X,1,8", "not in it: 0,X,1,8"),
        ("0,X,1,1", "0,X,1,1\n7,X,9,0", "not in it: 7,X,9,0"),
        ("0,X,1,1", "0,X,1,1\n7,X,1,1", "repeat a contact: 0,X,1,1 and 7,X,1,1"),
        ("0,X,1,1", "1,X,1,1", "ancilla twice in one step: 1,X,1,1 and 1,X,1,2"),
        ("2,X,0,0", "0,X,0,0", "a qubit twice in one step: 0,Z,0,0 and 0,X,0,0"),
        ("0,Z,0,0", "9,Z,0,0", "neither measures its check: 3,X,0,1 and 2,Z,0,1 and 2,X,0,0 and 9,Z,0,0"),
        ("0,X,1,1", "0,Y,1,1", "line 2, `0,Y,1,1`"),
        ("0,X,1,1", "-1,X,1,1", "line 2"),
        ("0,X,1,1", "0,X,1", "line 2"),
        ("0,X,1,1", "#REF!,X,1,1", "line 2"),
        ("step,", "time,", "no header"),
    ],
)
def test_a_wrong_schedule_is_refused_with_its_rows(old, new, cause, command, tmp_path):
    text = syndrome_schedule("rotated-surface-3").to_csv()
    assert old in text
    (tmp_path / "s.csv").write_text(text.replace(old, new))
    status, _, message = command(
        "verify rotated-surface-3 --program 'IDLE 1' --syndrome-schedule", tmp_path / "s.csv"
    )
    assert status == 2 and cause in message


@pytest.mark.parametrize("rows", [[(0, "X", 0)], [(0.5, "X", 0, 0)], [3], 3])
def test_rows_of_another_form_are_refused(rows):
    with pytest.raises(InputError, match="syndrome schedule"):
        hgp_stim.CircuitOptions(syndrome_schedule=rows)


def test_a_schedule_is_accepted_just_when_stim_finds_its_detectors_deterministic(monkeypatch):
    code, chance, verdicts = load_code("rotated-surface-2"), random.Random(0), set()
    contacts = [row[1:] for row in syndrome_schedule(code).rows]
    monkeypatch.setattr("hgp_stim.compiler.builder.require_valid", lambda *_: None)
    for _ in range(60):
        own = SyndromeSchedule(
            (step, *each) for step, each in enumerate(chance.sample(contacts, len(contacts)))
        )
        model = generate_circuit(
            code, "IDLE 2", syndrome_schedule=own, experiment="hardware"
        ).detector_error_model
        found = []
        for attempt in (model, lambda own=own: require_valid(code, own)):
            try:
                attempt()
                found.append(True)
            except ValueError:
                found.append(False)
        verdicts.add(tuple(found))
    assert verdicts == {(True, True), (False, False)}


def test_a_spreadsheets_form_is_read():
    text = 'my schedule\n\n"Qubit";note;Step;Basis;Check\n3;a;0.0;x;1  # first\n;;;;\n4;;1.00e+00;Z;0\n'
    assert parse_schedule(text, "", "").rows == ((0, "X", 1, 3), (1, "Z", 0, 4))


def test_rows_and_manifests_rebuild_with_no_file(tmp_path):
    file = tmp_path / "mine.csv"
    file.write_text(SyndromeSchedule(shuffled(load_code("cyclic-98-18-4"), 2)).to_csv())
    [task] = hgp_stim.make_tasks("cyclic-98-18-4", "CZ 0 9", 0.001, syndrome_schedule=file)
    [written] = hgp_stim.write_circuits(
        ["cyclic-98-18-4"], ["CZ 0 9"], tmp_path, [0.001], syndrome_schedule=file
    )
    file.unlink()
    assert task.circuit != generate_circuit("cyclic-98-18-4", "CZ 0 9", 0.001)
    assert (
        hgp_stim.rebuild_circuit(task.json_metadata)
        == task.circuit
        == stim.Circuit.from_file(written.paths[0])
    )
    assert (
        task.json_metadata["syndrome_schedule"] == "mine"
        and "syndrome_schedule=mine" in written.paths[0].name
    )
    options = hgp_stim.CircuitOptions.from_json(hgp_stim.read_manifest(tmp_path)[0]["options"])
    assert hgp_stim.build_experiment("cyclic-98-18-4", "CZ 0 9", options).noisy(0.001) == task.circuit
