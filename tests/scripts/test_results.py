"""The published results: the manual's tables say what the committed statistics say."""

import shutil

import pytest
import sinter

import hgp_stim
from scripts import ROOT
from scripts.common.rates import ratio
from scripts.results.data import Results
from scripts.results.tables import fill_in


def copy_with_row(folder, edit):
    for name in ("stats.csv", "circuits.csv"):
        shutil.copy(ROOT / "results" / name, folder)
    row = edit(Results(folder).at_reference("sym-98-32-3", "CZ"))
    with (folder / "stats.csv").open("a") as stream:
        print(row.to_csv_line(), file=stream)
    return folder


def test_the_tables_match_the_statistics_and_notice_a_change(tmp_path):
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    assert fill_in(page, Results(ROOT / "results")) == page
    assert fill_in(page, Results(copy_with_row(tmp_path, lambda row: row))) != page


def test_a_curve_is_never_drawn_from_two_versions(tmp_path):
    def another_circuit(row):
        return row.with_edits(strong_id="new", json_metadata=row.json_metadata | {"circuit_id": "new"})

    with pytest.raises(hgp_stim.InputError, match="two versions"):
        Results(copy_with_row(tmp_path, another_circuit))


def test_a_ratio_has_the_interval_of_two_poisson_counts():
    fit = ratio(sinter.TaskStats("a", "", None, 10**6, 900), sinter.TaskStats("b", "", None, 4 * 10**6, 900))
    spread = 2.448 * (2 / 900) ** 0.5
    assert fit.best == pytest.approx(4)
    assert (fit.low, fit.high) == pytest.approx((4 / 2.71828**spread, 4 * 2.71828**spread), rel=0.003)
