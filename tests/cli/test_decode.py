import json

import numpy as np
import pytest
import stim

from hgp_stim import InputError, decode_records, generate_circuit, load_code
from hgp_stim.cli.main import main

CODE = load_code("toric-3")
PROGRAM = "X 0; CX 0 1; X 0"
CIRCUIT = generate_circuit(CODE, PROGRAM, p=2e-3, experiment="hardware")
REBUILD = ["toric-3", "--program", PROGRAM, "--p", "0.002"]


@pytest.mark.parametrize("file_format", ["01", "b8"])
def test_records_become_corrected_outcomes(tmp_path, capsys, file_format):
    circuit, records, out = (
        tmp_path / "c.stim",
        tmp_path / f"in.{file_format}",
        tmp_path / f"out.{file_format}",
    )
    CIRCUIT.to_file(circuit)
    shots = CIRCUIT.compile_sampler(seed=3).sample(1000)
    stim.write_shot_data_file(data=shots, path=records, format=file_format, num_measurements=shots.shape[1])
    summaries = []
    for source in (["--circuit", str(circuit)], REBUILD):
        assert main(["decode", *source, "--in", str(records), "--out", str(out), "--json"]) == 0
        summaries.append(json.loads(capsys.readouterr().out))
    outcomes = stim.read_shot_data_file(path=out, format=file_format, num_measurements=2)
    errors = int((outcomes != [False, True]).any(axis=1).sum())
    assert summaries[0] == summaries[1] and summaries[0]["errors"] == errors
    assert [(o["label"], o["expected"]) for o in summaries[0]["observables"]] == [
        ("Z(L2.2)", 0),
        ("Z(R2.2)", 1),
    ]
    raw = np.array([shots[:, np.array(logical.z) - CODE.n].sum(axis=1) % 2 for logical in CODE.logicals]).T
    assert errors < (raw != [0, 1]).any(axis=1).sum() / 4
    assert main(["decode", *REBUILD, "--in", str(records)]) == 0
    assert "1000 shots" in capsys.readouterr().out


SHOT = b"0" * CIRCUIT.num_measurements


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.01", SHOT + b"\n0101\n", "line 2: 4 bits"),
        ("a.01", SHOT + b"\n" + SHOT[1:] + b"2\n", "line 2"),
        ("a.01", b"", "no shots"),
        ("a.b8", b"\0", "no multiple"),
        ("a.dat", SHOT, "format"),
    ],
)
def test_bad_records(tmp_path, capsys, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert main(["decode", *REBUILD, "--in", str(tmp_path / name)]) == 2
    assert cause in capsys.readouterr().err


def test_circuits_that_cannot_be_decoded():
    for circuit, cause in (
        (CIRCUIT.without_noise(), "`p=`"),
        (generate_circuit(CODE, "IDLE 1", p=0.01), "hardware"),
    ):
        with pytest.raises(InputError, match=cause):
            decode_records(circuit, circuit.compile_sampler().sample(1))


def test_a_model_beside_the_circuit_corrects_logical_measurements():
    circuit = generate_circuit(CODE, "H 0; CX 0 1; M 0 1", p=1e-3, experiment="hardware")
    records, model = circuit.compile_sampler(seed=1).sample(300), circuit.detector_error_model()
    raw = decode_records(circuit, records, "vacuous").measurements
    for each in (circuit, circuit.without_noise()):
        decoded = decode_records(each, records, model=model)
        unequal = decoded.measurements[:, 0] != decoded.measurements[:, 1]
        assert unequal.sum() == decoded.summary()["errors"] < (raw[:, 0] != raw[:, 1]).sum() / 4
    model.append("error", 0.001, [stim.target_relative_detector_id(at) for at in range(30)])
    with pytest.raises(InputError, match="every error of the model"):
        decode_records(circuit, records, model=model)
