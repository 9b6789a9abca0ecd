import collections

import pytest
import sinter
from matplotlib.figure import Figure

from hgp_stim.errors import InputError
from hgp_stim.plots.error_rates import plot_error_rates
from hgp_stim.plots.save import save_figure
from hgp_stim.sweeps.statistics.estimates import make_estimate
from hgp_stim.sweeps.statistics.tallies import Tally


def point(p, errors, strong_id="", counts=(), **metadata):
    metadata = {"p": p, "code": "c", "program": "CZ", **metadata}
    counter = collections.Counter(dict(counts))
    return sinter.TaskStats(strong_id or str(metadata), "bposd", metadata, 1000, errors, 0, 0, counter)


def plot(stats, **options):
    return plot_error_rates(stats, Figure().subplots(), **options)


def curves(ax):
    return {line.get_label(): line.get_xydata().tolist() for line in ax.lines if line.get_marker() != "v"}


def test_curves_are_named_by_what_differs_and_rows_of_one_task_add_up():
    idle = point(0.01, 4, program="IDLE 5", rounds=5)
    ax = plot([point(0.02, 30), point(0.01, 10), idle, idle.with_edits(errors=8)])
    assert curves(ax) == {"CZ": [[0.01, 0.01], [0.02, 0.03]], "IDLE 5": [[0.01, 0.006]]}
    assert ax.get_title() == "c, bposd"


def test_no_failures_are_an_upper_limit_off_the_line():
    ax = plot([point(0.01, 0), point(0.02, 30), point(0.03, 60)])
    [[p, limit]] = next(line for line in ax.lines if line.get_marker() == "v").get_xydata()
    assert (p, limit) == (0.01, pytest.approx(1 - 1000 ** (-1 / 1000), rel=0.01))
    assert curves(ax) == {"CZ": [[0.02, 0.03], [0.03, 0.06]]}
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert 0.01 < band.min() < 0.03 < 0.06 < band.max() < 0.1


def test_different_tasks_are_never_merged():
    assert len(curves(plot([point(0.01, 1, "one"), point(0.01, 2, "another")]))) == 2
    labels = curves(plot([point(0.01, 1, decoder_settings="A"), point(0.02, 2, decoder_settings="B")]))
    assert list(labels) == ["decoder_settings=A", "decoder_settings=B"]


def test_s_in_place_of_t_is_said_even_under_a_title_and_grouping_of_ones_own():
    ax = plot([point(0.01, 1, program="T 0", t_as_s=True)], title="mine", group=["code"])
    assert "S in place of T" in ax.get_legend().get_texts()[0].get_text()


def test_gate_and_spectators_leave_out_tasks_that_have_none():
    counts = {"gate_errors": 3, "spectator_errors": 8}
    stats = [
        point(0.01, 10, counts=counts, observables=4, gate_observables="0"),
        point(0.01, 5, counts={"spectator_errors": 5}, program="IDLE", observables=4, gate_observables=""),
    ]
    assert curves(plot(stats, failures="gate")) == {"CZ": [[0.01, 0.003]]}
    assert curves(plot(stats, failures="spectators")) == {"CZ": [[0.01, 0.008]], "IDLE": [[0.01, 0.005]]}


def test_what_cannot_be_plotted_is_reported():
    with pytest.raises(InputError, match="no shots"):
        plot([])
    with pytest.raises(InputError, match=r"choose `x=` from: .*program"):
        plot([point(0.01, 1)], x="noise")
    with pytest.warns(UserWarning, match="left out 1"):
        plot([point(0, 0), point(0.01, 1)])


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_saved_figures_are_reproducible(tmp_path, kind):
    for name in "ab":
        save_figure(plot([point(0.01, 1, program="$_{")]).figure, tmp_path / f"{name}.{kind}", dpi=40)
    assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png"):
        save_figure(Figure(), tmp_path / "stats.csv")


def estimated(p, roots, **metadata):
    weights = {"weight": roots / 1e3, "weight_above": roots / 500, "squares": roots / 1e6, "heaviest": 1e-3}
    tally = Tally(shots=10, levels=10, top_shots=10**5, top_errors=roots, singles_pass=True, **weights)
    return make_estimate(f"{p}", "bposd", {"p": p, "code": "c", "program": "CZ", **metadata}, tally)


def test_estimates_share_their_curves_colour_but_never_its_line():
    ax = plot([point(0.01, 10), point(0.02, 30), estimated(0.01, 400), estimated(0.001, 3)])
    assert curves(ax)["CZ"] == [[0.01, 0.01], [0.02, 0.03]]
    unsure, sure = (bar.lines[0] for bar in ax.containers[:2])
    assert sure.get_xydata().tolist() == [[0.01, pytest.approx(4e-6)]]
    assert (sure.get_color(), sure.get_markerfacecolor()) == (ax.lines[0].get_color(), "none")
    assert (sure.get_marker(), unsure.get_marker()) == ("o", "x")
    assert [text.get_text()[:14] for text in ax.get_legend().get_texts()] == [
        "CZ",
        "estimated",
        "estimated: not",
    ]


def test_an_estimate_is_given_per_round_too():
    ax = plot([estimated(0.01, 400, rounds=4)], per="round")
    assert ax.containers[0].lines[0].get_ydata() == pytest.approx([1e-6], rel=1e-3)


def test_erasure_starts_at_zero_and_no_bias_has_no_place_on_its_axis():
    ours = {"noise": "uniform", "circuit_id": "1"}
    ax = plot([point(0.01, 30, **ours), point(0.01, 5, erasure=0.9, **ours)], x="erasure")
    assert curves(ax) == {"CZ": [[0, 0.03], [0.9, 0.005]]} and ax.get_xscale() == "linear"
    stats = [point(0.01, 30), point(0.01, 20, bias=10), point(0.01, 9, bias=100)]
    with pytest.warns(UserWarning, match="left out 1"):
        assert curves(plot(stats, x="bias")) == {"CZ": [[10, 0.02], [100, 0.009]]}
    assert list(curves(plot(stats))) == ["bias=10", "bias=100", "no bias"]


def test_a_saturated_rate_is_a_lower_limit_off_the_line():
    with pytest.warns(UserWarning, match="saturated"):
        ax = plot([point(0.01, 100, rounds=5), point(0.02, 600, rounds=5)], per="round")
    assert len(ax.lines[0].get_xdata()) == 1 and 0.1 < ax.lines[1].get_ydata()[0] < 0.3
    assert ax.get_legend().get_texts()[1].get_text() == "saturated: lower limit"


@pytest.mark.parametrize(
    ("metadata", "name"), [({"d": 3, "r": 9}, "d=3,r=9"), ({"circuit": "bb"}, "bb"), ({}, "unnamed circuit")]
)
def test_our_curves_and_a_files_are_each_named_by_their_own_keys(metadata, name):
    options = {"experiment": "process", "basis": "Z", "order": "best", "seed_a": "3:5.6.3", "d": 3}
    theirs = sinter.TaskStats("theirs", "bposd", {"p": 0.01, **metadata}, 1000, 5)
    ours = [point(0.01, 1, echo=echo, **options) for echo in (False, True)]
    assert set(curves(plot([ours[0], theirs]))) == {"c, CZ", name}
    assert set(curves(plot([*ours, theirs]))) == {"c, CZ, echo=False", "c, CZ, echo=True", name}
