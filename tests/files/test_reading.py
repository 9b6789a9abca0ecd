import gzip

import pytest
import stim

from hgp_stim import InputError
from hgp_stim.disk.text_input import gunzip
from hgp_stim.files.formats import read_circuit, read_error_model

CIRCUIT = stim.Circuit.generated(
    "repetition_code:memory", distance=3, rounds=30, before_measure_flip_probability=0.125
)
MODEL = CIRCUIT.detector_error_model()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("read", "value"), [(read_circuit, CIRCUIT), (read_error_model, MODEL)])
def test_files_are_read_however_they_were_saved(tmp_path, pack, encoding, read, value):
    (tmp_path / "file").write_bytes(pack(str(value).replace("\n", "\r\n").encode(encoding)))
    assert read(tmp_path / "file") == value


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (read_circuit, str(MODEL).encode(), "it is a detector error model"),
        (read_error_model, str(CIRCUIT).encode(), "it is a stim circuit"),
        (read_circuit, gzip.compress(str(CIRCUIT).encode(), mtime=0)[:-20], "damaged or incomplete gzip"),
        (read_circuit, b"H[open", "not a stim circuit"),
        (read_circuit, "H é".encode(), "not ASCII"),
        (read_circuit, b"REPEAT 2 {\n" * 50_000, "more than 100 deep"),
        (read_error_model, b"# nothing\n", "is empty"),
        (read_error_model, b"error(2) D0", "not a detector error model"),
        (read_error_model, b"error(0.1) D99999999999", "the limit is"),
        (read_error_model, b"repeat 4294967296 {\n" * 2 + b"error(0.1) D0\n}\n}", "the limit is"),
    ],
    ids=range(10),
)
def test_bad_files_are_refused_with_the_cause(tmp_path, read, content, cause):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "file")


def test_the_size_limit_holds_for_what_is_unpacked():
    assert len(gunzip(gzip.compress(bytes(1000)), "a.gz", 1000)) == 1000
    with pytest.raises(InputError, match="over the limit of 1,000 bytes"):
        gunzip(gzip.compress(bytes(1001)), "a.gz", 1000)
