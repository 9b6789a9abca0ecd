import gzip

import pytest

from hgp_stim.disk.text_input import decode_text, read_text
from hgp_stim.errors import InputError

TEXT = "# café\n1 1 0\n\n0 1 1\n"
WIDE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"), [(m, e) for m in ("", "\ufeff") for e in WIDE] + [("", "cp1252")]
)
def test_encodings_and_line_ends_give_the_same_text(tmp_path, mark, encoding, end):
    (tmp_path / "file").write_bytes((mark + TEXT.replace("\n", end)).encode(encoding))
    assert read_text(tmp_path / "file") == TEXT


@pytest.mark.parametrize(
    ("comment", "encoding"), [("Код…", "cp1251"), ("符号表", "shift_jis"), ("Öl", "mac_roman")]
)
def test_comments_in_other_code_pages_stay_on_their_line(comment, encoding):
    assert decode_text(f"# {comment} 1\n1 1".encode(encoding), "file").split("\n")[1:] == ["1 1"]


def test_pasted_lookalikes_become_ascii():
    assert decode_text("1\xa00\u200b，１\u20281\x1a".encode(), "file") == "1 0,1\n1"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1 1\n1\x001 0 1 1 0", "line 2"),
        (gzip.compress(b"1 1", mtime=0), "gzip"),
        (b"\xff\xfe1\x00 ", "utf-16"),
    ],
)
def test_other_content_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        decode_text(content, "file")


def test_unusable_paths_are_refused(tmp_path):
    (tmp_path / "long").write_text("1" * 11)
    for path, message in [
        ("absent", "no such file"),
        ("", "folder"),
        ("long", "limit"),
        ("x" * 999, "cannot read"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / path, max_bytes=10)
