"""How often the interval of a short, independent run holds the truth. Writes results/estimate_coverage.csv.

The runs are short, so that many barely converge or do not: there an interval is hardest. The truth is the
chance of the failing pairs, the exact sum for a repetition code, a sample of triples of faults, or direct
sampling. A run that finds no failure counts with its upper limit.
"""

import math

import numpy as np
import scipy.stats
import sinter
import stim

import hgp_stim
from hgp_stim.numerics.intervals import weighted_interval
from hgp_stim.sweeps.estimation.estimator import Estimator
from hgp_stim.sweeps.running.batches import Request
from hgp_stim.sweeps.running.collection import make_jobs
from hgp_stim.sweeps.statistics.estimates import make_estimate
from hgp_stim.sweeps.statistics.tallies import Tally
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table
from scripts.estimates.common import PAGE, decoder_version, make_task, short
from scripts.estimates.pairs import failing_pairs, mechanisms

RESULTS = ROOT / "results" / "estimate_coverage.csv"
SURFACE, MATCHING = "surface_code:rotated_memory_z", {"decoder": "pymatching"}
# The likelihood factor whose interval should hold the truth 95% of the time.
FACTOR_95 = math.exp(1.96**2 / 2)
# (code, program, noise, p, d, runs, seconds of each, truth, options)
CASES = [
    (SURFACE, "", "", 1e-7, 3, 200, 0.1, "pairs", {}),
    ("sym-98-18-4", "CZ 0 9", "uniform", 2e-4, 4, 60, 1.2, 500, {}),
    (SURFACE, "", "", 3e-5, 5, 150, 0.3, "triples", MATCHING),
    (SURFACE, "", "", 1e-3, 7, 80, 1.2, 500, MATCHING),
    ("repetition", "", "", 1e-2, 9, 150, 0.25, "sum", MATCHING),
    ("repetition", "", "", 1e-4, 9, 200, 0.05, "sum", MATCHING),
]
QUICK_CASES = [("repetition", "", "", 1e-4, 5, 3, 0.04, "sum", MATCHING)]


def repetition_task(p: float, d: int, decoder: str) -> tuple[str, sinter.Task]:
    """Bit flips on d bits, with perfect checks: it fails when most of them flip."""
    bits = " ".join(map(str, range(d)))
    checks = "".join(f"DETECTOR rec[-{bit}] rec[-{bit + 1}]\n" for bit in range(1, d))
    circuit = stim.Circuit(f"X_ERROR({p}) {bits}\nM {bits}\n{checks}OBSERVABLE_INCLUDE(0) rec[-1]")
    return f"a repetition code, decoder {decoder}", sinter.Task(circuit=circuit, decoder=decoder)


def failing_triples(circuit: stim.Circuit, wanted: int = 2000, at_once: int = 10**5) -> float:
    """The chance of three faults that matching fails on, from random triples, until so many have failed."""
    model, rng = circuit.detector_error_model(decompose_errors=True), np.random.default_rng(1)
    decoder = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=model)
    chances, *symptoms = mechanisms(model)
    tried = failed = 0
    while failed < wanted:
        triples = rng.choice(len(chances), (3, at_once), p=chances / chances.sum())
        events, flips = (np.bitwise_xor.reduce(each[triples]) for each in symptoms)
        predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        tried, failed = tried + at_once, failed + int((predicted != flips).any(axis=1).sum())
    return failed / tried * scipy.stats.poisson.pmf(3, chances.sum())


def measure(
    code: str, program: str, noise: str, p: float, d: int, runs: int, seconds: float, source, options: dict
) -> dict[str, object]:
    if source == "sum":
        (name, task), truth = repetition_task(p, d, **options), scipy.stats.binom.sf(d // 2, d, p)
    else:
        name, task = make_task(code, program, noise, p, d, **options)
        if source == "pairs":
            truth = failing_pairs(task.circuit)[1]
        elif source == "triples":
            truth, source = failing_triples(task.circuit), "2000 failing triples"
        else:
            [stats] = hgp_stim.collect([task], max_errors=source, processes=1)
            truth, source = stats.errors / stats.shots, f"{stats.errors} failures"
    # One compiled decoder serves all runs, which share nothing else but the top level and the single faults.
    estimator = Estimator(make_jobs([task], None, None, Estimator)[0])
    tallies = [estimator.run(Request("", None, 2**40, math.inf, seconds)) for _ in range(runs)]
    found = [make_estimate("", "", None, each) for each in tallies]
    covered = [each for each in found if each.low <= truth <= each.high]
    pooled = sum(each.weight for each in tallies) / sum(each.top_shots for each in tallies)
    return {
        "circuit": name,
        "d": d,
        "p": p,
        "version": decoder_version(task),
        "source": source,
        "runs": runs,
        "covered": len(covered),
        "converged": sum(each.status == "converged" for each in found),
        "converged_and_covered": sum(each.status == "converged" for each in covered),
        "with_failures": sum(bool(each.weight) for each in tallies),
        "bare_95": sum(bare_interval_covers(each, truth) for each in tallies if each.weight),
    } | short(truth=truth, pooled=pooled)


def bare_interval_covers(tally: Tally, truth: float) -> bool:
    """For a 95% interval with no allowance for unseen failures, which tests the spread that a run reports."""
    fit = weighted_interval(tally.weight, tally.squares, tally.heaviest, FACTOR_95)
    return bool(fit.low <= truth * tally.top_shots <= fit.high)


def fill_in(page: str, rows: list[dict]) -> str:
    header = [
        "circuit",
        "d",
        "p",
        "truth (from)",
        "covered",
        "if converged",
        "bare 95%",
        "pooled / truth",
    ]
    cells = [
        [
            *(row["circuit"], row["d"], row["p"], f"{float(row['truth']):.2e} ({row['source']})"),
            f"{row['covered']} / {row['runs']}",
            f"{row['converged_and_covered']} / {row['converged']}",
            f"{row['bare_95']} / {row['with_failures']}",
            f"{float(row['pooled']) / float(row['truth']):.3f}",
        ]
        for row in rows
    ]
    return renew(page, {"coverage": table(header, cells)})


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS, (PAGE, fill_in))
