"""Failures against the share of shots discarded by bposd's confidence. Writes results/discards.csv."""

import time

import numpy as np

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases

RESULTS = ROOT / "results" / "discards.csv"
LEAST_CONFIDENCES = (0, 1, 3, 6, 10)
# (code, program, p, shots)
CASES = [("sym-98-32-3", "CZ L4.4 R4.4", 1e-3, 10_000), ("sym-200-18-5", "CZ L7.7 R7.7", 3e-3, 4000)]
QUICK_CASES = [("toric-3", "CZ 0 1", 5e-3, 500)]


def measure(name: str, program: str, p: float, shots: int) -> dict[str, object]:
    code = hgp_stim.load_code(name)
    circuit = hgp_stim.generate_circuit(code, program, p=p, noise="idle-per-round")
    compiled = hgp_stim.BpOsd().compile_decoder_for_dem(dem=circuit.detector_error_model())
    sampler = circuit.compile_detector_sampler(seed=2024)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    compiled.decode_with_confidence(events[:64])  # Loads the kernels.
    times = [time.process_time()]
    compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    times.append(time.process_time())
    predicted, confidence = compiled.decode_with_confidence(events)
    plain, confident = np.diff([*times, time.process_time()])
    failed = (predicted != flips).any(axis=1)
    row = {"code": f"[[{code.n},{code.k},{code.d}]]", "p": p, "shots": shots}
    for least in LEAST_CONFIDENCES:
        kept = confidence >= least
        row |= {f"kept_{least}": int(kept.sum()), f"failures_{least}": int(failed[kept].sum())}
    return row | {"cost": round(confident / max(plain, 1e-3), 1)}


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS)
