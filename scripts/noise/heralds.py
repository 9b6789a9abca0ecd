"""What bposd gains from erasure flags, and what they cost it. Writes results/heralds.csv."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import stim

import hgp_stim
from hgp_stim.noise.heralds import hide_heralds
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table

ERASURE = 0.9
# (code, program, p, shots)
CASES = [
    ("sym-98-18-4", "CZ 0 9", 0.003, 10_000),
    ("sym-200-18-5", "CZ 0 9", 0.005, 3000),
    ("cyclic-450-32-8", "CZ 0 16", 0.006, 500),
    ("sym-98-18-4", "IDLE 200", 0.002, 200),
    ("cyclic-450-32-8", "IDLE 40", 0.006, 100),
]
QUICK_CASES = [("toric-3", "CZ 0 1", 0.005, 500)]
COLUMNS = ("detectors", "failures", "shots_per_second", "peak_mb")


def decode(circuit_text: str, shots: int) -> tuple[int, ...]:
    circuit = stim.Circuit(circuit_text)
    model = circuit.detector_error_model(approximate_disjoint_errors=True)
    compiled = hgp_stim.BpOsd().compile_decoder_for_dem(dem=model)
    sampler = circuit.compile_detector_sampler(seed=1)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events[:32])  # Loads the kernels.
    start = time.process_time()
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    speed = round(shots / (time.process_time() - start))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return circuit.num_detectors, int((predicted != flips).any(axis=1).sum()), speed, peak


def measure(code: str, program: str, p: float, shots: int) -> dict[str, object]:
    circuit = hgp_stim.generate_circuit(
        hgp_stim.load_code(code), program, p, noise="idle-per-round", erasure=ERASURE
    )
    row = {"code": code, "program": program, "p": p, "shots": shots, "version": hgp_stim.BpOsd().version}
    for name, each in (("hidden", hide_heralds(circuit)), ("flagged", circuit)):
        # A process of its own, for its peak memory.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            numbers = pool.submit(decode, str(each), shots).result()
        row |= {f"{name}_{key}": value for key, value in zip(COLUMNS, numbers, strict=True)}
    return row


def fill_in(page: str, rows: list[dict]) -> str:
    header = ["circuit", "p", "shots", "detectors", "failures", "shots/s", "peak MB"]
    cells = [
        [f"`{row['code']}`, `{row['program']}`", row["p"], f"{int(row['shots']):,}"]
        + [f"{int(row['hidden_' + key]):,} → {int(row['flagged_' + key]):,}" for key in COLUMNS]
        for row in rows
    ]
    return renew(page, {"heralds": table(header, cells)})


if __name__ == "__main__":
    page = ROOT / "docs" / "noise.md", fill_in
    measure_cases(__doc__, measure, CASES, QUICK_CASES, ROOT / "results" / "heralds.csv", page)
