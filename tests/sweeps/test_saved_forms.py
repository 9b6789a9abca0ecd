"""Statistics as spreadsheets and other systems save them."""

import codecs
import collections
import itertools
import shutil

import pytest
import sinter
from sweep_fixtures import open_journal

from hgp_stim.errors import InputError
from hgp_stim.sweeps.running.journal import combine_rows
from hgp_stim.sweeps.statistics.stats_file import read_stats

pytestmark = pytest.mark.filterwarnings("error")
HEADER = "shots,errors,discards,seconds,decoder,strong_id,json_metadata,custom_counts\n"
FIRST = '2000,4,0,0.5,bposd,aa,"{""p"":0.001}",\n'
LAST = '1000,9,0,0.5,bposd,bb,"{""p"":0.002}",'
PLAIN = [
    sinter.TaskStats("aa", "bposd", {"p": 0.001}, 2000, 4, 0, 0.5),
    sinter.TaskStats("bb", "bposd", {"p": 0.002}, 1000, 9, 0, 0.5),
]
NEW = sinter.TaskStats("cc", "bposd", {"a": "x;y", "b": 1}, 70, 3, 1, 0.25, collections.Counter(c=2, d=1))
TEXT = HEADER + FIRST + LAST + "\n"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    return tmp_path / "stats.csv"


def read_and_resume(path):
    before = path.read_bytes()
    assert read_stats(path) == PLAIN
    with open_journal(path) as journal:
        journal.append(NEW)
    assert path.read_bytes().startswith(before) and read_stats(path) == [*PLAIN, NEW]


@pytest.mark.parametrize("name", ["plain", "cr", "utf16", "semicolons"])
def test_saved_files_are_read_resumed_and_combined(name, cases, path):
    shutil.copyfile(cases / f"stats_{name}.csv", path)
    read_and_resume(path)
    combine_rows(path)
    assert sinter.read_stats_from_csv_files(path) == [*PLAIN, NEW]


def test_new_rows_take_the_form_of_the_file(path):
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]
    for encoding, delimiter, end, closed in itertools.product(
        encodings, ",;\t", ["\n", "\r", "\r\n"], (0, 1)
    ):
        text = (TEXT[:-1] + "\n" * closed).replace(",", delimiter).replace("\n", end)
        path.write_bytes(text.encode(encoding))
        read_and_resume(path)
        lines = path.read_bytes().decode(encoding).split(end)
        assert len(lines) == 5 and lines[3].split(delimiter)[4] == "bposd"


@pytest.mark.parametrize(
    "text",
    [
        "Run of 3 May, café\n\n" + TEXT + ",,,,,,,\n",
        "sep=;\n" + TEXT.replace(",", ";").replace("0.5", "0,5").replace("2000", "2.000"),
        TEXT.replace("2000", '"2,000"').replace("1000", "1 000"),
        TEXT.replace("2000,4", "2000.0,4.00").replace("1000", "1.000E+03"),
        TEXT.replace(",\n", "\n"),
        TEXT.replace(",\n", ",NA,,\n"),
        "," + HEADER + "0," + FIRST + "1," + LAST,
        HEADER.upper().replace("\n", ",my notes\n") + FIRST + LAST + ",good",
        TEXT.replace("shots,errors", "errors,shots").replace("2000,4", "4,2000").replace("1000,9", "9,1000"),
        HEADER + FIRST + '"' + LAST.replace('"', '""') + '"',
        HEADER + FIRST + LAST[:-1],
    ],
)
def test_other_spellings(text, path):
    path.write_bytes(text.encode("cp1252"))
    read_and_resume(path)


def test_rounded_counts_are_kept_with_a_warning_and_never_summed_away(cases, path):
    shutil.copyfile(cases / "stats_spreadsheet.csv", path)
    with pytest.warns(UserWarning, match=r"line 3: shots=1.00E\+03 has lost its last digits"):
        read_and_resume(path)
        before = path.read_bytes()
        with pytest.raises(InputError, match="rounded"):
            combine_rows(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("end", ["", "\n"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1000", "#####", "no count"),
        ("1000", "", "no count"),
        ("1000", "1.000", "may be 1 or 1000"),
        ("1000", "1000.5", "no count"),
        ("1000", "5", "impossible"),
        ("0.5", "05-Jan", "no duration"),
        ("0.5", "0,5", "not JSON"),
        ("0.002", "", "not JSON"),
        ("bposd,", "", "not JSON"),
        ('}",', '}","{""a"":}"', "not JSON"),
        ('}",', "},", "line 3"),
        ('}",', '}",,note', "9 fields"),
    ],
)
def test_a_last_row_that_was_edited_is_never_cut_off(old, new, message, end, path):
    text = HEADER + FIRST + LAST.replace(old, new) + end
    path.write_text(text)
    with pytest.raises(InputError, match=message), open_journal(path):
        pass
    with pytest.raises(InputError, match=message):
        combine_rows(path)
    assert path.read_text() == text


def test_a_row_torn_at_any_byte_of_a_wide_file_is_cut_off_or_kept(path, recwarn):
    start = TEXT.replace(",", ";").encode("utf-16")
    path.write_bytes(start)
    with open_journal(path) as journal:
        journal.append(NEW)
    whole = path.read_bytes()
    for cut in range(len(start), len(whole)):
        path.write_bytes(whole[:cut])
        with open_journal(path) as journal:
            journal.append(NEW)
        *old, new = read_stats(path)
        assert old == PLAIN and (new.shots, new.errors) in [(70, 3), (140, 6)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04 and so on", "spreadsheet"),
        ((FIRST + HEADER + LAST).encode(), "start with the header"),
        (codecs.BOM_UTF16_LE + "1 0 1\n".encode("utf-16-le"), "not a file of sinter"),
        (("My title\n" + TEXT).encode(), "would lose the text on line 1"),
    ],
)
def test_combining_loses_nothing(content, message, path):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        combine_rows(path)
    assert path.read_bytes() == content
