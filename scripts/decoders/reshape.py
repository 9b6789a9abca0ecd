"""How much `reshape` loses to `bposd` on the same shots. Writes results/reshape.csv."""

import time

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases

RESULTS = ROOT / "results" / "reshape.csv"
NOISE = "idle-per-round"
# (code, program, p, shots)
CASES = [
    ("sym-98-32-3", "IDLE 5", 1e-4, 100_000),
    ("sym-98-32-3", "IDLE 5", 1e-3, 10_000),
    ("sym-98-32-3", "CZ L4.4 R4.4", 1e-4, 100_000),
    ("sym-98-32-3", "CZ L4.4 R4.4", 1e-3, 10_000),
    ("sym-98-32-3", "XCX L4.4 R4.4", 1e-3, 10_000),
    ("sym-98-32-3", "CX L4.4 R4.4", 1e-3, 5_000),
    ("sym-98-32-3", "CZ_S", 1e-3, 5_000),
    ("sym-98-32-3", "H_SWAP_SIBLING", 1e-3, 10_000),
    ("sym-98-18-4", "CZ L4.4 R4.4", 1e-3, 10_000),
    ("sym-200-18-5", "IDLE 6", 2e-3, 10_000),
    ("sym-200-18-5", "CZ L7.7 R7.7", 2e-3, 10_000),
]
QUICK_CASES = [("toric-3", "CZ 0 1", 3e-3, 500)]


def measure(code: str, program: str, p: float, shots: int) -> dict[str, object]:
    circuit = hgp_stim.generate_circuit(hgp_stim.load_code(code), program, p=p, noise=NOISE)
    model = circuit.detector_error_model()
    sampler = circuit.compile_detector_sampler(seed=1)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    row: dict[str, object] = {"code": code, "program": program, "noise": NOISE, "p": p, "shots": shots}
    for name in ("reshape", "bposd"):
        started = time.process_time()
        decoder = hgp_stim.resolve_decoder(name).compile_decoder_for_dem(dem=model)
        row[f"{name}_setup_s"] = round(time.process_time() - started, 1)
        # The first call loads the compiled kernels.
        decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events[:32])
        started = time.process_time()
        predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        row[f"{name}_shots_per_s"] = round(shots / max(time.process_time() - started, 1e-6))
        row[f"{name}_failures"] = int((predictions != flips).any(axis=1).sum())
        if name == "reshape":
            row["reshape_unproved"] = round(decoder.unproved_fraction, 4)
    return row


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS)
