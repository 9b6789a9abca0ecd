"""Files of records, against stim's own readers and writers."""

import gzip
import io

import numpy as np
import pytest
import stim

from hgp_stim import InputError, read_records, write_records
from hgp_stim.files.record_files.layout import RecordLayout
from hgp_stim.files.record_files.reader import RecordReader
from hgp_stim.files.record_files.writer import record_writer
from hgp_stim.stim_data.shots import unpack

STIM_FORMATS = ["01", "b8", "dets", "hits", "r8", "ptb64"]


def random_bits(shots, width, density):
    return np.random.default_rng(width).random((shots, width)) < density


def saved(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize("file_format", STIM_FORMATS)
@pytest.mark.parametrize(("width", "density"), [(1, 0.5), (13, 0.5), (255, 0.001), (510, 0), (9000, 0.001)])
def test_both_ways_agree_with_stim(tmp_path, file_format, width, density):
    bits, theirs, ours = random_bits(576, width, density), tmp_path / "theirs", tmp_path / "ours"
    stim.write_shot_data_file(data=bits, path=theirs, format=file_format, num_measurements=width)
    with RecordReader(theirs, RecordLayout(width), file_format) as reader:
        batches = list(reader.batches(100))
    assert [len(batch) for batch in batches] == [100] * 5 + [76]
    assert np.array_equal(unpack(np.concatenate(batches), width), bits)
    with record_writer(ours, RecordLayout(width), file_format) as write:
        for part in np.split(bits, [0, 7, 200]):
            write(part)
    assert ours.read_bytes() == theirs.read_bytes()
    (tmp_path / f"a.{file_format}.gz").write_bytes(gzip.compress(theirs.read_bytes(), 1))
    assert np.array_equal(read_records(tmp_path / f"a.{file_format}.gz", width), bits)


def test_arrays_of_any_type_order_and_packing(tmp_path):
    bits, file = random_bits(600, 9001, 0.3), tmp_path / "a.npy"
    packed = np.packbits(bits, axis=1, bitorder="little")
    for array in (bits, bits.astype(">i2"), np.asfortranarray(bits, np.float16), packed):
        np.save(file, array)
        assert np.array_equal(read_records(file, 9001), bits)
    write_records(file, bits)
    assert np.load(file).dtype == bool and np.array_equal(np.load(file), bits)
    np.save(file, [1, 0, 1])
    assert (read_records(file, 3).shape, read_records(file, 1).shape) == ((1, 3), (3, 1))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n", " \u00a0\n"])
def test_text_as_other_systems_save_it(tmp_path, encoding, end):
    for name, text in (("a.01", "101 000 010"), ("a.hits", "0,2  1"), ("a.dets", "shot_M0_M2 shot shot_M1")):
        (tmp_path / name).write_bytes(text.replace(" ", end).replace("_", " ").encode(encoding))
        assert read_records(tmp_path / name, 3).tolist() == [[1, 0, 1], [0, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.01", b"PK\x03\x04 and so on", "zip archive"),
        ("a.01", b"0" * 100_000, "give a line a shot"),
        ("a.01.gz", gzip.compress(b"00000\n" * 50, mtime=0)[:-9], "incomplete gzip"),
        ("a.hits", b"1\n5\n", "line 2: bit 5"),
        ("a.hits", b"1,1\n", "twice"),
        ("a.hits", b"1;2\n", "commas"),
        ("a.hits", b"00001\n", "01 format"),
        ("a.dets", b"shot M1\nshot D0\n", "line 2: D0 is one of the detection events"),
        ("a.dets", b"shot M5\n", "5 measurements"),
        ("a.dets", b"M1\n", "looks like `shot"),
        ("a.r8", b"\x05\x06\x04", "past the end"),
        ("a.r8", b"\x05\x02", "middle of a shot"),
        ("a.ptb64", bytes(41), "no multiple of 40"),
        ("a.b8", b"\x80", "bit order"),
        ("a.b8", saved(np.zeros((2, 5), bool)), "looks like the npy"),
        ("a.r8", b"shot M1\n" * 5, "looks like the dets"),
        ("a.npy", b"00000\n" * 5, "not a .npy file"),
        ("a.npy", saved(np.zeros((5, 7), bool)), "transpose"),
        ("a.npy", saved(np.full((2, 5), -1)), "only 0 and 1"),
        ("a.npy", saved(np.full((2, 5), None)), "type object"),
        ("a.npy", saved(np.zeros((2, 5)))[:-1], "cut short"),
        ("a.npy", saved(np.zeros((2, 5))) * 2, "one array"),
        ("a.npy", saved(np.zeros((0, 5))), "no shots"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_do_not_fit(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_records(tmp_path / name, 5)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (file := tmp_path / "a.ptb64").write_bytes(b"old")
    with pytest.raises(InputError, match="multiple of 64"):
        write_records(file, np.zeros((65, 2), bool))
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    ("ending", "width", "ones"),
    [
        *(("r8", width, []) for width in (10, 13, 48, 49)),
        ("r8", 59, [48]),
        *(("b8", 6, ones) for ones in ([1, 3], [0, 2, 3], [4, 5], [0, 4, 5])),
        ("b8", 16, [2, 3, 5, 9, 11]),
    ],
)
def test_equal_shots_whose_bytes_are_digits_or_line_ends_are_no_text(tmp_path, ending, width, ones):
    bits = np.zeros((100, width), bool)
    bits[:, ones] = True
    stim.write_shot_data_file(data=bits, path=tmp_path / f"a.{ending}", format=ending, num_measurements=width)
    assert np.array_equal(read_records(tmp_path / f"a.{ending}", width), bits)


@pytest.mark.parametrize("ending", ["b8", "r8", "ptb64"])
@pytest.mark.parametrize(("real", "width"), [("01", 7), ("01", 20_000), ("hits", 48), ("dets", 48)])
def test_text_under_a_binary_ending_is_named(tmp_path, ending, real, width):
    bits = np.random.default_rng(1).random((64, width)) < 0.1
    write_records(tmp_path / f"a.{ending}", bits, real)
    with pytest.raises(InputError, match=f"looks like the {real} format"):
        read_records(tmp_path / f"a.{ending}", width)
