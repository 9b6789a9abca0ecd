"""The results for whole programs: the manual says what the committed data says, and the data is fair."""

import shutil

import pytest
import sinter
import stim

import hgp_stim
from scripts import ROOT
from scripts.common.markdown_tables import renew
from scripts.common.rates import rate
from scripts.programs import algorithms, overhead, plot

RESULTS = ROOT / "results"


def copy_with_row(folder, edit):
    for name in ("programs.csv", "programs.jsonl"):
        shutil.copy(RESULTS / name, folder)
    row = plot.collected(RESULTS)["cyclic"]["CZ"]["cyclic-98-18-4"][3e-3]
    with (folder / "programs.csv").open("a") as stream:
        print(edit(row).to_csv_line(), file=stream)
    return folder


def test_the_tables_match_the_data_and_notice_a_change(tmp_path):
    page = plot.PAGE.read_text(encoding="utf-8")
    assert renew(page, plot.texts(plot.collected(RESULTS))) == page
    assert renew(page, plot.texts(plot.collected(copy_with_row(tmp_path, lambda row: row)))) != page


def test_a_curve_is_never_drawn_from_two_versions(tmp_path):
    def another_circuit(row):
        return row.with_edits(strong_id="new", json_metadata=row.json_metadata | {"circuit_id": "new"})

    with pytest.raises(hgp_stim.InputError, match="two versions"):
        plot.collected(copy_with_row(tmp_path, another_circuit))


@pytest.mark.parametrize(
    ("lines", "answer"),
    [
        (algorithms.ghz(6), [0] * 5),
        (algorithms.bernstein_vazirani(6), [1, 0, 1, 0, 1]),
        (algorithms.teleportation(), [1]),
    ],
)
def test_each_algorithm_gives_its_answer(lines, answer):
    circuit = stim.Circuit("\n".join(lines))
    converter = circuit.compile_m2d_converter(skip_reference_sample=True)
    _, found = converter.convert(
        measurements=circuit.compile_sampler(seed=0).sample(32), separate_observables=True
    )
    assert found.tolist() == [answer] * 32


def test_the_equal_distance_is_read_off_the_surface_codes_line():
    def row(d, errors):
        return sinter.TaskStats(str(d), "", {"d": d, "k": 1, "rounds": 8}, 10**9, errors)

    target = rate(row(6, round(10**4.5)), per="qubit-round")
    fit = overhead.equal_distance([row(3, 10**6), row(5, 10**5), row(7, 10**4)], target)
    assert fit.low < 6 < fit.high and fit.high - fit.low < 0.05
