import pytest

import hgp_stim
from scripts.common.csv_rows import read_rows
from scripts.compiling import distillation, layers, scaling, shyps
from scripts.distance import pairs
from scripts.noise import budgets, heralds
from scripts.simulation import exact, stand_in


@pytest.mark.parametrize(
    ("script", "name", "page"),
    [
        (layers, "layers", "layers"),
        (pairs, "pairs", "distance"),
        (shyps, "shyps", "computations"),
        (scaling, "scaling", "programs"),
        (heralds, "heralds", "noise"),
        (budgets, "budget", "noise"),
        (exact, "true_t_exact", "methods/t_gates"),
        (stand_in, "true_t", "t_gates"),
    ],
)
def test_the_manual_shows_the_saved_measurements(script, name, page):
    text = (script.ROOT / "docs" / f"{page}.md").read_text()
    assert script.fill_in(text, read_rows(script.ROOT / "results" / f"{name}.csv")) == text


def test_the_manual_shows_the_saved_distillation():
    text = distillation.PAGE.read_text()
    assert distillation.fill_in(text, hgp_stim.read_stats(distillation.STATS)) == text
