"""Estimates at distance 3, against a count of all failing pairs. Writes results/estimate_pairs.csv.

At these values of p, three faults add less than a part in a hundred.
"""

import numpy as np
import stim

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table
from scripts.estimates.common import PAGE, decoder_version, interval, make_task, short

RESULTS = ROOT / "results" / "estimate_pairs.csv"
# (code or stim's task, program, noise, p, budget)
CASES = [
    ("toric-3", "CZ 0 1", "uniform", 1e-6, 20),
    ("toric-3", "IDLE 3", "si1000", 1e-8, 15),
    ("surface_code:rotated_memory_z", "", "stim", 1e-6, 10),
    ("sym-98-32-3", "CZ L3.3 R3.3", "phenomenological", 1e-7, 15),
]
QUICK_CASES = [("toric-3", "CZ 0 1", "code-capacity", 1e-6, 0.5)]


def mechanisms(model: stim.DetectorErrorModel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each error's chance, detection events and flips, from stim alone."""
    chances = np.array([error.args_copy()[0] for error in model.flattened() if error.type == "error"])
    singles = np.packbits(np.eye(len(chances), dtype=np.uint8), axis=1, bitorder="little")
    events, flips, _ = model.compile_sampler().sample(
        len(chances), bit_packed=True, recorded_errors_to_replay=singles
    )
    return chances, events, flips


def failing_pairs(circuit: stim.Circuit) -> tuple[int, float]:
    """How many pairs of stim's mechanisms bposd fails on, and the chance that just such a pair happens."""
    model = circuit.detector_error_model().flattened()
    decoder = hgp_stim.BpOsd().compile_decoder_for_dem(dem=model)
    chances, events, flips = mechanisms(model)
    assert np.array_equal(decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events), flips)
    odds, count, total = chances / (1 - chances), 0, 0.0
    for last in range(1, len(chances)):
        predicted = decoder.decode_shots_bit_packed(
            bit_packed_detection_event_data=events[:last] ^ events[last]
        )
        failed = (predicted != flips[:last] ^ flips[last]).any(axis=1)
        count, total = count + int(failed.sum()), total + odds[last] * odds[:last][failed].sum()
    return count, float(total * np.prod(1 - chances))


def measure(code: str, program: str, noise: str, p: float, budget: float) -> dict[str, object]:
    name, task = make_task(code, program, noise, p, 3)
    [found] = hgp_stim.estimate([task], budget=budget, processes=1)
    pairs, exact = failing_pairs(task.circuit)
    return {
        "circuit": name,
        "p": p,
        "version": decoder_version(task),
        "budget": budget,
        "pairs": pairs,
    } | short(exact=exact, rate=found.rate, low=found.low, high=found.high)


def fill_in(page: str, rows: list[dict]) -> str:
    header = ["circuit", "p", "failing pairs", "their chance", "estimate", "estimate / exact"]
    cells = [
        [
            *(row["circuit"], row["p"], f"{int(row['pairs']):,}", f"{float(row['exact']):.3e}"),
            *(interval(row), f"{float(row['rate']) / float(row['exact']):.3f}"),
        ]
        for row in rows
    ]
    return renew(page, {"pairs": table(header, cells)})


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS, (PAGE, fill_in))
