"""The manual's decoder tables say what the committed benchmark says."""

import shutil

import numpy as np

from experiments import ROOT
from experiments.decoders.misses import draw_faults
from experiments.decoders.tables import fill_in


def test_the_tables_match_the_benchmark_and_notice_a_change(tmp_path):
    page = (ROOT / "docs" / "decoders.md").read_text(encoding="utf-8")
    assert fill_in(page, ROOT / "results") == page
    for name in ("misses", "public", "discards"):
        shutil.copy(ROOT / "results" / f"{name}.csv", tmp_path)
    changed = (ROOT / "results" / "decoders.csv").read_text().replace("bposd-thorough", "another")
    (tmp_path / "decoders.csv").write_text(changed)
    assert fill_in(page, tmp_path) != page


def test_faults_are_drawn_with_their_priors():
    priors, shots = np.array([0.001, 0.1, 0.4]), 100_000
    counts = draw_faults(priors, shots, np.random.default_rng(0)).toarray().sum(axis=0)
    assert (abs(counts - shots * priors) < 4 * np.sqrt(shots * priors * (1 - priors))).all()
