import itertools
import json

import openqasm3
import pytest
import sinter
import stim

from hgp_stim import HgpCode, InputError, generate_circuit, load_code, read_manifest, write_circuits

TORIC = load_code("toric-3")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_a_folder_has_every_combination_with_names_that_sinter_reads(tmp_path):
    codes = [TORIC, HgpCode(TORIC.seed_a, name="n=3,odd name")]
    write_circuits(codes, ["CZ 0 1", "IDLE 2; " + "S 0; H 1; " * 9], tmp_path, [1e-3, 1e-5], between="paper")
    entries = read_manifest(tmp_path)
    assert len(entries) == len(contents(tmp_path)) - 1 == 8
    for entry in entries:
        metadata = sinter.comma_separated_key_values(str(tmp_path / entry["name"]))
        assert (metadata["p"], metadata["between"]) == (entry["p"], "paper")
        circuit = stim.Circuit.from_file(tmp_path / entry["name"])
        assert circuit == generate_circuit(TORIC, entry["program"], entry["p"], between="paper")
        assert {
            q["index"]: [q["x"], q["y"]] for q in entry["qubits"]
        } == circuit.get_final_qubit_coordinates()
        assert len(entry["observables"]) == circuit.num_observables
    assert entries[0]["observables"][0] == {
        "index": 0,
        "label": "X(L2.2)",
        "before": "+X(L2.2)",
        "after": "+X(L2.2)*Z(R2.2)",
    }


def test_a_folder_keeps_what_it_holds(tmp_path):
    write_circuits([TORIC], ["IDLE 1"], tmp_path)
    first = contents(tmp_path)
    write_circuits([TORIC], ["IDLE 1"], tmp_path)
    assert contents(tmp_path) == first
    write_circuits([HgpCode(load_code("toric-4").seed_a, name="toric-3")], ["IDLE 1"], tmp_path)
    assert sorted(entry["code"]["n"] for entry in read_manifest(tmp_path)) == [18, 32]
    assert all(contents(tmp_path)[name] == text for name, text in first.items() if name != "manifest.json")


def test_nothing_is_written_if_one_circuit_is_bad(tmp_path):
    with pytest.raises(InputError):
        write_circuits([TORIC], ["IDLE 1", "H 5"], tmp_path)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[1]", "not an hgp-stim"),
        ("{", "not an hgp-stim"),
        (json.dumps({"format": "hgp-stim-manifest", "version": 3}), "upgrade"),
    ],
)
def test_a_foreign_manifest_is_left_alone(tmp_path, text, cause):
    (tmp_path / "manifest.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        write_circuits([TORIC], ["IDLE 1"], tmp_path)
    assert contents(tmp_path) == {"manifest.json": text.encode()}


@pytest.mark.parametrize(("experiment", "count"), [("unitary", 3), ("hardware", 4)])
def test_step_files_join_into_the_whole(tmp_path, experiment, count):
    (written,) = write_circuits([TORIC], ["CZ 0 1"], tmp_path, per_step=True, experiment=experiment)
    assert len(written.paths) == count
    joined = sum(map(stim.Circuit.from_file, written.paths), stim.Circuit())
    assert joined == generate_circuit(TORIC, "CZ 0 1", experiment=experiment)


@pytest.mark.parametrize("experiment", ["hardware", "unitary"])
def test_qasm_parses_and_has_the_gates(tmp_path, experiment):
    (written,) = write_circuits(
        [load_code("toric-2")], ["S 0; XCX 0 1"], tmp_path / "a.qasm", experiment=experiment
    )
    statements = openqasm3.parse(written.paths[0].read_text()).statements
    pairs = [s for s in statements if isinstance(s, openqasm3.ast.QuantumGate) and len(s.qubits) == 2]
    assert len(pairs) == written.resources.two_qubit_gates


@pytest.mark.parametrize(
    ("out", "arguments", "cause"),
    [
        ("a.qasm", {}, "hardware"),
        ("a.stim", {"ps": [0.1, 0.2]}, "folder"),
        ("a.stim", {"file_format": "qasm"}, "fit"),
    ],
)
def test_refusals(tmp_path, out, arguments, cause):
    with pytest.raises(InputError, match=cause):
        write_circuits([TORIC], ["IDLE 1"], tmp_path / out, **arguments)


@pytest.mark.parametrize("options", [{}, {"native": "cz", "experiment": "hardware", "swaps": "relabel"}])
def test_t_segments_join_on_every_path(tmp_path, options):
    write_circuits([TORIC], ["T 0; T_DAG 1; H 0; T 0"], tmp_path, [1e-3], **options)
    (entry,) = read_manifest(tmp_path)
    kinds = [part["kind"] for part in entry["sequence"]]
    assert kinds == [
        "stim",
        "t_layer",
        "stim",
        "branch",
        "branch",
        "stim",
        "t_layer",
        "stim",
        "branch",
        "stim",
    ]
    assert sorted(part["if"]["parity"] for part in entry["sequence"][3:5]) == [0, 1]
    for taken in itertools.product([False, True], repeat=3):
        choices = iter(taken)
        parts = [
            p for p in entry["sequence"] if p["kind"] == "stim" or (p["kind"] == "branch" and next(choices))
        ]
        circuit = sum((stim.Circuit.from_file(tmp_path / part["file"]) for part in parts), stim.Circuit())
        assert circuit.without_noise().detector_error_model().num_detectors > 0
