"""Error budgets against exact enumeration, and the faults behind them against stim's sampler."""

import functools
import itertools
import json
import math

import numpy as np
import pytest
import stim

import hgp_stim
from hgp_stim import InputError
from hgp_stim.cli.main import main
from hgp_stim.noise.channels import apply_model
from hgp_stim.noise.kinds import tag_kinds
from hgp_stim.noise.models import noise_model
from hgp_stim.stim_data.shots import unpack
from hgp_stim.sweeps.budget.budgets import error_budget, share_interval
from hgp_stim.sweeps.faults.process import FaultProcess

CODE = hgp_stim.load_code("toric-3")
#: Each fault's kind and probability, and which of four checks, an observable and a logical detector it flips.
TINY = [
    ("a", 0.10, {0, 4}),
    ("a", 0.08, {0, 1}),
    ("b", 0.15, {1, 2}),
    ("b", 0.05, {2, 3, 5}),
    ("c", 0.12, {3}),
    ("c", 0.02, {0, 2}),
    ("a", 0.04, {1, 3}),
]


def tiny_circuit(postselect):
    lines = [f"E[{kind}]({p}) " + " ".join(f"X{q}" for q in flips) for kind, p, flips in TINY]
    lines += ["M 0 1 2 3 4 5", *(f"DETECTOR rec[{q - 6}]" for q in range(4)), "OBSERVABLE_INCLUDE(0) rec[-2]"]
    return stim.Circuit("\n".join([*lines, f"OBSERVABLE_INCLUDE{'[postselect]' * postselect}(1) rec[-1]"]))


def exact(postselect):
    """The rate, the shares and the sensitivities, from every set of faults in every order."""
    circuit, events = tiny_circuit(postselect), list(itertools.product((0, 1), repeat=4))
    predictions = dict(zip(events, hgp_stim.decode_events(circuit, events).outcomes.tolist(), strict=True))

    @functools.cache
    def fate(faults):
        flipped = [sum(q in TINY[f][2] for f in faults) % 2 for q in range(6)]
        wrong = np.not_equal(predictions[tuple(flipped[:4])], flipped[4:])
        return "discarded" if postselect and wrong[1] else "failed" if wrong.any() else "right"

    def chance(faults, scaled=None, factor=1):
        ps = [p * (factor if kind == scaled else 1) for kind, p, _ in TINY]
        return math.prod(p if f in faults else 1 - p for f, p in enumerate(ps))

    def rate(*scaling):
        failed, right = (
            sum(chance(s, *scaling) for s in sets if fate(s) == end) for end in ("failed", "right")
        )
        return failed / (failed + right)

    sets = [frozenset(s) for size in range(8) for s in itertools.combinations(range(7), size)]
    blame = dict.fromkeys("abc", 0.0)
    for faults in (s for s in sets if fate(s) == "failed"):
        for order in itertools.permutations(faults):
            left = faults
            for fault in order * len(order):
                left = left - {fault} if fate(left - {fault}) == "failed" else left
            for fault in left:
                blame[TINY[fault][0]] += chance(faults) / math.factorial(len(faults)) / len(left)
    slopes = {kind: math.log(rate(kind, 1.0001) / rate()) / math.log(1.0001) for kind in blame}
    return rate(), {kind: part / sum(blame.values()) for kind, part in blame.items()}, slopes


@pytest.mark.parametrize("postselect", [False, True])
@pytest.mark.slow
def test_shares_and_sensitivities_are_those_of_an_exact_enumeration(postselect):
    rate, shares, slopes = exact(postselect)
    budget = error_budget(tiny_circuit(postselect), max_errors=10_000, seed=1)
    assert budget.rate.low < rate < budget.rate.high and bool(budget.discards) == postselect
    assert sum(share.best for share in budget.shares.values()) == pytest.approx(1)
    for kind in "abc":
        share, slope = budget.shares[kind], budget.sensitivities[kind]
        assert share.low < shares[kind] < share.high < share.low + 0.04
        assert slope.low < slopes[kind] < slope.high < slope.low + 0.08


@pytest.mark.parametrize(
    ("count", "chances"), [(5, [0.5, 0.4, 0.1]), (40, [0.95, 0.05, 0]), (300, [0.1, 0.8, 0.1])]
)
def test_intervals_of_two_sigmas_cover_as_they_should(count, chances):
    samples = np.random.default_rng(1).choice([0, 0.5, 1], (500, count), p=chances)
    fits, mean = [share_interval(sample, 2) for sample in samples], chances[1] / 2 + chances[2]
    assert np.mean([fit.low <= mean <= fit.high for fit in fits]) > 0.93
    assert np.mean([fit.low <= mean + 0.4 <= fit.high for fit in fits]) < 0.5


def test_faults_fire_and_flip_as_in_stim_and_an_erasure_never_hides_its_flag():
    bare = hgp_stim.generate_circuit(hgp_stim.load_code("toric-2"), "CZ 0 1")
    model = noise_model("example-neutral-atom", bias=10)
    process, count = FaultProcess(apply_model(bare, model, None, True)), 20_000
    circuit = apply_model(bare, model, None)
    events, flips = process.symptoms(process.draw(count, 1, np.random.default_rng(1)))
    ours = np.hstack([unpack(events, circuit.num_detectors), unpack(flips, 4)])
    stims = circuit.compile_detector_sampler(seed=1).sample(count, append_observables=True)
    assert np.all(abs(ours.sum(0) - stims.sum(0)) < 4.5 * np.sqrt(ours.sum(0) + stims.sum(0)))
    assert process.cases.kinds == ["erasure", "measurement", "relaxation", "reset", "two_qubit_gate"]
    heavy = FaultProcess(
        stim.Circuit("HERALDED_ERASE[e](0.5) 0\nDETECTOR[herald] rec[-1]\nM 0\nDETECTOR rec[-1]")
    )
    events, _ = heavy.symptoms(heavy.draw(count, 1, np.random.default_rng(1)))
    assert np.bincount(events[:, 0], minlength=4) / count == pytest.approx([0.5, 0.25, 0, 0.25], abs=0.012)


@pytest.mark.parametrize(
    ("noise", "kind"),
    [
        ("after_reset_flip_probability", {"reset"}),
        ("before_measure_flip_probability", {"measurement"}),
        ("before_round_data_depolarization", {"idle"}),
        ("after_clifford_depolarization", {"one_qubit_gate", "two_qubit_gate"}),
    ],
)
def test_the_kinds_of_stims_own_circuits(noise, kind):
    circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3, **{noise: 0.01})
    tagged = tag_kinds(circuit)
    assert tagged.without_tags() == circuit and {op.tag for op in tagged.flattened()} == {"", *kind}


def test_our_circuits_kinds_can_be_told_from_their_text():
    bare, model = hgp_stim.generate_circuit(CODE, "CZ 0 1", native="cz"), noise_model("uniform", erasure=0.5)
    assert tag_kinds(apply_model(bare, model, 0.01)) == apply_model(bare, model, 0.01, tagged=True)


def test_the_command_prints_a_table_or_json_and_draws(tmp_path, capsys):
    hgp_stim.generate_circuit(CODE, "CZ 0 1", p=0.003).to_file(tmp_path / "cz.stim")
    common = ["error-budget", "--max-errors", "40", "--seed", "1"]
    assert main([*common, "toric-3", "--program", "CZ 0 1", "--p", "0.003", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert main([*common, "--circuit", str(tmp_path / "cz.stim"), "--out", str(tmp_path / "b.svg")]) == 0
    table, picture = capsys.readouterr().out, (tmp_path / "b.svg").read_text()
    assert table.startswith("cz.stim, under its own noise, bposd") and len(result["kinds"]) == 4
    for each in result["kinds"]:
        assert f"{each['share']:.1%}" in table and f"{each['share']:.1%}" in picture
    assert main([*common, "--circuit", str(tmp_path / "cz.stim"), "--echo"]) == 2


def test_few_failures_give_a_warning_and_no_sensitivity():
    with pytest.warns(UserWarning, match="shots failed"):
        budget = error_budget(tiny_circuit(False), max_shots=100, seed=1)
    assert budget.shots == 100 and not budget.sensitivities and "too few failures" in str(budget)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((CODE, "CZ 0 1"), {}, "give `p=`"),
        ((CODE,), {"p": 0.01}, "a code and a program"),
        ((CODE, "CZ 0 1", 1e-9), {"max_shots": 10}, "none of 10 shots failed"),
        ((CODE, "CZ 0 1", 0.01), {"max_errors": 0}, "max_errors"),
        ((CODE, "CZ 0 1", 0.01), {"time_limit": math.nan}, "time_limit"),
        ((tiny_circuit(False),), {"echo": True}, "built already"),
        ((tiny_circuit(False).without_noise(),), {}, "no noise"),
        ((stim.Circuit("M(0.9) 0\nOBSERVABLE_INCLUDE(0) rec[-1]"),), {}, "likelier than not"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(InputError, match=message):
        error_budget(*arguments, **options)
