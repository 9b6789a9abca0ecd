"""bposd's time for a shot against the length of a memory. Writes results/rounds.csv.

The lengths take turns, so that all meet the same load on the machine.
"""

import time

import numpy as np

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases

RESULTS = ROOT / "results" / "rounds.csv"
# (code, p, the shorter memory's rounds, turns, shots in each)
CASES = [("sym-98-18-4", 1e-3, rounds, turns, 160) for rounds, turns in ((10, 20), (30, 8), (100, 4))]
QUICK_CASES = [("toric-3", 1e-3, 2, 1, 32)]


def measure(name: str, p: float, rounds: int, turns: int, shots: int) -> dict[str, object]:
    code, memories = hgp_stim.load_code(name), []
    for length in (rounds, 10 * rounds):
        circuit = hgp_stim.generate_circuit(code, f"IDLE {length}", p=p, noise="idle-per-round")
        compiled = hgp_stim.BpOsd().compile_decoder_for_dem(dem=circuit.detector_error_model())
        memories.append((circuit.compile_detector_sampler(seed=2024), compiled))
    seconds = np.zeros((turns + 1, 2))
    for turn, which in np.ndindex(seconds.shape):
        sampler, compiled = memories[which]
        events, start = sampler.sample(shots, bit_packed=True), time.process_time()
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        seconds[turn, which] = time.process_time() - start
    short, long = (seconds[1:].mean(axis=0) / shots * 1e6).round(1)  # The first turn loads the kernels.
    row = {"code": name, "p": p, "version": hgp_stim.BpOsd().version, "shots": turns * shots}
    return row | {"rounds": rounds, "microseconds": short, "tenfold_microseconds": long}


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS)
