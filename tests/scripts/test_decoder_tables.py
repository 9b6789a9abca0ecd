"""The manual's decoder tables say what the committed benchmark says."""

import shutil

import numpy as np

from scripts import ROOT
from scripts.decoders.misses import draw_faults
from scripts.decoders.tables import PAGES, all_tables, fill_in


def test_the_tables_match_the_benchmark_and_notice_a_change(tmp_path):
    pages = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert fill_in(pages, ROOT / "results") == pages
    assert {pages.count(f"<!-- {name} -->") for name in all_tables(ROOT / "results")} == {1}
    for file in (ROOT / "results").glob("*.csv"):
        shutil.copy(file, tmp_path)
    changed = (ROOT / "results" / "decoders.csv").read_text().replace("bposd-thorough", "another")
    (tmp_path / "decoders.csv").write_text(changed)
    assert fill_in(pages, tmp_path) != pages


def test_faults_are_drawn_with_their_priors():
    priors, shots = np.array([0.001, 0.1, 0.4]), 100_000
    counts = draw_faults(priors, shots, np.random.default_rng(0)).toarray().sum(axis=0)
    assert (abs(counts - shots * priors) < 4 * np.sqrt(shots * priors * (1 - priors))).all()
