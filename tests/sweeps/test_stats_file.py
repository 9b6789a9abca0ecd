import collections
import warnings

import pytest
import sinter
from sweep_fixtures import open_journal

from hgp_stim.errors import InputError
from hgp_stim.sweeps.running.journal import combine_rows
from hgp_stim.sweeps.statistics.stats_file import read_stats

METADATA = {"p": 0.001, "program": 'CZ "a", é', "gate_observables": "0-1"}
ROW = sinter.TaskStats("abc", "bposd", METADATA, 100, 3, 0, 1.5, collections.Counter(gate_errors=3))
HEADER, LINE = sinter.CSV_HEADER + "\n", ROW.to_csv_line() + "\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "stats.csv"


@pytest.mark.filterwarnings("ignore:.*torn")
@pytest.mark.parametrize("padding", ["", "\0\0\0"])
def test_a_file_cut_at_any_byte_resumes_with_exactly_its_whole_rows(path, padding, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    whole = HEADER + LINE + LINE
    for cut in range(len(whole) + 1):
        path.write_text(whole[:cut] + padding)
        with open_journal(path) as journal:
            journal.append(ROW)
        rows = 1 + whole[:cut].count(LINE.rstrip("\n"))
        [total] = sinter.read_stats_from_csv_files(path)
        assert (total.shots, total.custom_counts["gate_errors"]) == (100 * rows, 3 * rows), cut


def test_reading_warns_of_a_torn_line_and_changes_nothing(path):
    path.write_text(HEADER + LINE + LINE[:60])
    with pytest.warns(UserWarning, match="line 3"):
        assert read_stats(path) == [ROW]
    assert path.read_text() == HEADER + LINE + LINE[:60]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + LINE[:60] + "\n" + LINE, "line 2"),
        (HEADER + LINE.replace("  3,", "300,") + LINE, "impossible"),
        (HEADER + LINE + LINE.replace("0.001", "0.002"), "same strong_id"),
        (HEADER + LINE + "my notes", "line 3"),
        ("1 0 1\n0 1 1\n", "not a file of sinter statistics"),
        ("1 0 1", "not a file of sinter statistics"),
    ],
)
def test_other_damage_is_refused_and_left_alone(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message), open_journal(path):
        pass
    assert path.read_text() == text


def test_joined_files_with_a_byte_order_mark_and_windows_line_ends(path):
    path.write_bytes(("\ufeff" + (HEADER + LINE + "\n") * 2).replace("\n", "\r\n").encode())
    with warnings.catch_warnings(action="error"):
        assert read_stats(path, path) == [ROW + ROW]


def test_rows_too_long_for_the_csv_module_are_read(path):
    row = ROW.with_edits(custom_counts=collections.Counter({"E" * 200_000: 3}))
    path.write_text(HEADER + row.to_csv_line() + "\n")
    assert read_stats(path) == [row]


def test_old_columns_are_read_but_not_appended_to(path):
    path.write_text("shots,errors,discards,seconds,decoder,strong_id,json_metadata\n5,1,0,1,a,b,null\n")
    assert read_stats(path) == sinter.read_stats_from_csv_files(path)
    with pytest.raises(InputError, match="sinter combine"), open_journal(path):
        pass


def test_a_replaced_file_stops_the_writer(path):
    with open_journal(path) as journal:
        path.rename(path.with_suffix(".old"))
        with pytest.raises(InputError, match="moved or replaced"):
            journal.append(ROW)


def test_combining_keeps_totals_and_respects_the_lock(path):
    path.write_text(HEADER + LINE * 3)
    with open_journal(path), pytest.raises(InputError, match="another sweep"):
        combine_rows(path)
    combine_rows(path)
    assert path.read_text() == HEADER + (ROW + ROW + ROW).to_csv_line() + "\n"


def test_unusable_paths(tmp_path):
    with pytest.raises(InputError, match="ordinary file"), open_journal(tmp_path):
        pass
    with pytest.raises(InputError, match="cannot read"):
        read_stats(tmp_path / "absent.csv")
