"""Whether one core keeps up with one machine: a memory, pushed round by round. Writes results/latency.csv.

Each push is timed by the CPU's clock, after `prepare`. The backlog is the most rounds that would wait, the
one at hand included, if a round came every millisecond. bposd can start only when a shot has ended.
"""

import time

import numpy as np

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.decoders.lengths import memory

RESULTS = ROOT / "results" / "latency.csv"
ROUND_MICROSECONDS = 1000
# (code, rounds, shots, rounds of the shorter memory that bposd gets)
CASES = [("cyclic-450-32-8", 10_000, 10, 60)]
QUICK_CASES = [("toric-3", 50, 1, 5)]


def largest_backlog(microseconds: np.ndarray) -> int:
    """
    >>> largest_backlog(np.array([10, 2500, 10, 10]))
    3
    """
    behind = most = 0.0
    for took in microseconds.tolist():
        behind = max(behind - ROUND_MICROSECONDS, 0) + took
        most = max(most, behind)
    return int(np.ceil(most / ROUND_MICROSECONDS))


def bposd_microseconds(name: str, rounds: int) -> float:
    """For a round, with one shot a call."""
    circuit = memory(name, rounds)
    compiled = hgp_stim.BpOsd().compile_decoder_for_dem(dem=circuit.detector_error_model())
    first, *shots = circuit.compile_detector_sampler(seed=2024).sample(11)
    compiled.explain(first)
    start = time.thread_time()
    for shot in shots:
        compiled.explain(shot)
    return (time.thread_time() - start) * 1e6 / len(shots) / rounds


def measure(name: str, rounds: int, shots: int, bposd_rounds: int) -> dict[str, object]:
    circuit = memory(name, rounds)
    decoder = hgp_stim.BpOsdWindow().compile_decoder_for_circuit(circuit)
    decoder.prepare()
    events, flips = circuit.compile_detector_sampler(seed=2024).sample(shots, separate_observables=True)
    times, failures = np.zeros((shots, rounds + 1)), 0
    for shot in range(shots):
        stream = decoder.stream()
        for index, step in enumerate(events[shot].reshape(rounds + 1, -1)):
            start = time.thread_time()
            corrections = stream.push(step)
            times[shot, index] = (time.thread_time() - start) * 1e6
        failures += int((corrections != flips[shot]).any())
    return {
        "code": name,
        "version": hgp_stim.BpOsdWindow().version,
        "rounds": rounds,
        "shots": shots,
        "failures": failures,
        "mean": round(times.mean(), 1),
        "median": round(np.median(times), 1),
        "percentile_99_9": round(np.percentile(times, 99.9)),
        "longest": round(times.max()),
        "backlog": max(map(largest_backlog, times)),
        "bposd_mean": round(bposd_microseconds(name, bposd_rounds)),
    }


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS)
