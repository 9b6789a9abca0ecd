import gzip

import pytest

from hgp_stim import InputError, generate_circuit, load_code, read_manifest, write_circuits
from hgp_stim.cli.main import main
from hgp_stim.files.formats import read_error_model

CODE = load_code("toric-2")
MODEL = generate_circuit(CODE, "IDLE 9", p=0.001).detector_error_model()


def generate(out, *words):
    return main(["generate", "toric-2", "--program", "IDLE 9", "--out", str(out), *words])


@pytest.mark.parametrize("name", ["a.dem", "a.DEM", "p0.001.dem.gz"])
def test_a_dem_file_holds_the_error_model(tmp_path, name):
    assert generate(tmp_path / name, "--p", "0.001") == 0
    assert read_error_model(tmp_path / name) == MODEL


def test_a_folder_holds_models_beside_circuits(tmp_path):
    for file_format in ("dem", "stim"):
        assert generate(tmp_path, "--p", "0.001", "--format", file_format) == 0
    model, circuit = (entry["name"] for entry in read_manifest(tmp_path))
    assert model == circuit.replace(".stim", ".dem") and read_error_model(tmp_path / model) == MODEL


@pytest.mark.parametrize("name", ["a.stim", "a.qasm"])
def test_gzipped_output_has_the_same_text_and_no_date(tmp_path, name):
    for each in (name, f"{name}.gz"):
        assert generate(tmp_path / each, "--experiment", "hardware") == 0
    packed = (tmp_path / f"{name}.gz").read_bytes()
    assert gzip.decompress(packed) == (tmp_path / name).read_bytes() and packed[4:8] == bytes(4)


@pytest.mark.parametrize(
    "name", ["p0.001", "p0.01", "run.v2", "p=1.5e-3", "L2.2", "my.circuits", "a.old", "a.txt/", ".hid"]
)
def test_folders_may_have_dots(tmp_path, name):
    assert generate(f"{tmp_path}/{name}") == 0
    assert len(read_manifest(tmp_path / name)) == 1
    assert generate(tmp_path / name) == 0


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        *(
            (name, {}, "FILE.stim, FILE.qasm or FILE.dem")
            for name in ("a.txt", "a.PNG", "a.gz", "a.stim.bz2", "a.b8")
        ),
        ("a.dem", {}, "no noise"),
        ("a.dem", {"ps": [0]}, "no noise"),
        ("folder", {"ps": [0.1, None], "file_format": "dem"}, "no noise"),
        ("a.dem", {"ps": [0.1], "experiment": "unitary"}, "no detectors"),
        ("folder", {"ps": [0.1], "file_format": "dem", "per_step": True}, "whole circuit"),
    ],
)
def test_refusals_write_nothing(tmp_path, name, arguments, cause):
    with pytest.raises(InputError, match=cause):
        write_circuits([CODE], ["IDLE 1"], tmp_path / name, **arguments)
    assert not list(tmp_path.iterdir())
