"""The estimator against exact sums, and its noise against stim's sampler."""

import math

import numpy as np
import pytest
import scipy.stats
import sinter
import stim

from hgp_stim.errors import InputError
from hgp_stim.sweeps.estimation.estimator import Estimator
from hgp_stim.sweeps.estimation.splitting import Splitter
from hgp_stim.sweeps.faults import channels
from hgp_stim.sweeps.faults.process import FaultProcess
from hgp_stim.sweeps.running.batches import Request
from hgp_stim.sweeps.running.jobs import make_job
from hgp_stim.sweeps.statistics.estimates import make_estimate, splitting_interval
from hgp_stim.sweeps.statistics.tallies import Tally

BELL = "R 0 1 2 3\nH 0 1\nCX 0 2 1 3\n{}\nCX 0 2 1 3\nH 0 1\nM 0 1 2 3\nOBSERVABLE_INCLUDE(0) rec[-4]\n"
BELL += "DETECTOR rec[-1]\nDETECTOR rec[-2]\nDETECTOR rec[-3]"
DISJOINT = [
    "HERALDED_ERASE[mine](0.4) 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]",
    "REPEAT 2 {\nHERALDED_PAULI_CHANNEL_1(0.1, 0.3, 0, 0.05) 0\nDETECTOR rec[-1]\n}",
    "PAULI_CHANNEL_2(0.2, 0, 0.1, 0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1) 0 1 2 3",
    "PAULI_CHANNEL_1(0.3, 0, 0.2) 0 1\nPAULI_CHANNEL_1(0.1, 0.1, 0.2) 1",
    "E(0.3) X0\nELSE_CORRELATED_ERROR(0.5) X2\nELSE_CORRELATED_ERROR(0.5) Z1\nE(0.1) Z0",
]


def same_frequencies(noise):
    circuit, shots = stim.Circuit(BELL.format(noise)), 40_000
    process = FaultProcess(circuit)
    ours = process.symptoms(process.draw(shots, 1, np.random.default_rng(1)))
    theirs = circuit.compile_detector_sampler(seed=1).sample(
        shots, bit_packed=True, separate_observables=True
    )
    table = np.array([np.bincount(2 * a[:, 0] + b[:, 0], minlength=64) for a, b in (ours, theirs)])
    return scipy.stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue > 1e-4


@pytest.mark.parametrize("noise", [*DISJOINT, "DEPOLARIZE2(0.3) 0 1\nX_ERROR(0.8) 0\nZ_ERROR(1) 1"])
def test_the_faults_are_those_that_stim_samples(noise):
    assert same_frequencies(noise)


@pytest.mark.parametrize("noise", DISJOINT)
def test_cases_taken_as_independent_are_caught(noise, monkeypatch):
    monkeypatch.setattr(channels, "_tagged", lambda circuit: circuit)
    assert not same_frequencies(noise)


def bits(chances):
    """Each bit flips with its own chance, and has a detector."""
    lines = [f"X_ERROR({p}) {i}\nM {i}\nDETECTOR rec[-1]" for i, p in enumerate(chances)]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0)"]))


def split(chances, failing, top, shots, seed):
    """`failing` says for each pattern of the bits whether it fails."""

    def judge(events, _):
        return failing[events.astype(int) @ 256 ** np.arange(events.shape[1])], np.zeros(len(events), bool)

    tally = Splitter(FaultProcess(bits(chances)), judge, 4096, np.random.default_rng(seed)).run(top, shots)
    return tally + Tally(shots=1)


def patterns(size):
    return np.arange(2**size)[:, None] >> np.arange(size) & 1


def exact(chances, failing):
    return np.where(patterns(len(chances)), chances, 1 - np.array(chances)).prod(axis=1) @ failing


def erratic(seed):
    """A decoder that fails on a random half of the patterns of three bits or more."""
    rng = np.random.default_rng(seed)
    return 10 ** rng.uniform(-4.5, -3.5, 10), (patterns(10).sum(axis=1) >= 3) & (rng.random(1024) < 0.5)


@pytest.mark.parametrize("seed", range(3))
def test_an_erratic_decoder_is_estimated_without_bias(seed):
    chances, failing = erratic(seed)
    tally = split(chances, failing, 20, 60_000, seed)
    deviation = math.sqrt(tally.squares) / tally.weight
    assert deviation < 0.04
    assert tally.weight / tally.top_shots == pytest.approx(
        exact(chances, failing), rel=3.5 * deviation, abs=0
    )


def test_leaving_out_the_failures_whose_parent_passes_is_caught(monkeypatch):
    monkeypatch.setattr(Splitter, "_tries_to_fail_above", lambda _, shots, level: np.ones(len(shots)))
    chances, failing = erratic(0)
    tally = split(chances, failing, 20, 40_000, 0)
    assert tally.weight / tally.top_shots < 0.75 * exact(chances, failing)


def test_the_spread_of_repeated_runs_is_the_one_that_each_reports():
    chances, failing = [0.002] * 9, patterns(9).sum(axis=1) >= 5
    runs = [split(chances, failing, 12, 8000, seed) for seed in range(60)]
    truth = scipy.stats.binom.sf(4, 9, 0.002)
    assert all(fit.low < truth < fit.high for fit in map(splitting_interval, runs))
    reported = np.mean([tally.squares for tally in runs])
    assert 0.5 < np.mean([(tally.weight - truth * 8000) ** 2 for tally in runs]) / reported < 1.7


def test_a_lighter_kind_of_failure_that_no_root_shows_is_inside_the_interval():
    """Any three of nine bits fail, and so do two rare ones, which are most of the rate."""
    chances = [1e-8] * 9 + [3e-11] * 2
    failing = (patterns(11)[:, :9].sum(axis=1) >= 3) | patterns(11)[:, 9:].all(axis=1)
    found = make_estimate("", "", None, split(chances, failing, 44, 20_000, 0) + Tally(singles_pass=True))
    assert found.status == "extrapolated" and 5 * found.rate < exact(chances, failing) < found.high


def test_a_kind_that_is_three_faults_lighter_is_inside_the_interval():
    """Any five of nine bits fail, and so do two rare ones, which are nearly all of the rate."""
    chances = [2e-4] * 9 + [1e-6] * 2
    failing = (patterns(11)[:, :9].sum(axis=1) >= 5) | patterns(11)[:, 9:].all(axis=1)
    found = make_estimate("", "", None, split(chances, failing, 18, 20_000, 0) + Tally(singles_pass=True))
    assert found.status != "converged" and 1000 * found.rate < exact(chances, failing) < found.high


def repetition(chances):
    """A repetition code, with its first bit for the observable."""
    size = len(chances)
    lines = [f"X_ERROR({p}) {i}\nM {i}" for i, p in enumerate(chances)]
    lines += [f"DETECTOR rec[{i - size}] rec[{i + 1 - size}]" for i in range(size - 1)]
    return stim.Circuit("\n".join([*lines, f"OBSERVABLE_INCLUDE(0) rec[{-size}]"]))


def estimated(circuit, decoder="pymatching", seconds=0.3, **options):
    pytest.importorskip("pymatching")
    job = make_job(sinter.Task(circuit=circuit, **options), decoder, sinter.BUILT_IN_DECODERS[decoder], None)
    tally = Estimator(job).run(Request("", None, 2**40, math.inf, seconds))
    return make_estimate("", decoder, None, tally)


def test_the_decoder_has_the_priors_of_the_circuits_own_noise():
    """Here two common faults are less likely than the rare one; at a thousand times the noise, more."""
    found = estimated(repetition([1e-9, 1e-6, 1e-6]))
    assert found.method == "splitting" and found.tally.singles_pass
    assert found.low < 1e-12 + 2e-15 < found.high < 1e-11


def test_a_fault_that_fails_alone_is_noticed():
    found = estimated(repetition([1e-6, 3e-3, 3e-3]))
    assert found.tally.weight and not found.tally.singles_pass and found.low < 1e-6 < found.high


def test_the_rate_is_of_the_shots_that_are_kept():
    """The first check discards two of the three failing pairs, and a coin discards half of all shots."""
    circuit = repetition([1e-5] * 3) + stim.Circuit("X_ERROR(0.5) 4\nM 4\nDETECTOR rec[-1]")
    found = estimated(circuit, postselection_mask=np.uint8([0b101]))
    assert found.tally.discards and found.low < 1e-10 < found.high


def test_common_failures_are_only_sampled_and_no_noise_gives_a_limit():
    found = estimated(repetition([0.2] * 3), seconds=0.02)
    assert (found.method, found.tally.top_shots) == ("sampling", 0) and found.low < 0.104 < found.high
    silent = estimated(repetition([0] * 3), "vacuous", seconds=0.02)
    assert (silent.rate, silent.status) == (0, "upper limit") and silent.high > 0


def test_noise_too_weak_for_stims_arithmetic_is_refused():
    with pytest.raises(InputError, match="loses their digits"):
        estimated(repetition([1e-15] * 3))
