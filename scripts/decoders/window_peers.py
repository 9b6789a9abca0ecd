"""bposd-window against the sliding windows of QUITS (`pip install quits`). Writes results/window_peers.csv.

QUITS decodes a memory with the detectors of one basis, so the circuit has only those. A last row gives
bposd-window the same shots with all their detectors. Set-up is left out on both sides: that of QUITS is
timed by a call with no shots. Each decoder gets a prefix of the shots.
"""

import time
from functools import cache
from importlib.util import find_spec

import numpy as np
import stim

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases

RESULTS = ROOT / "results" / "window_peers.csv"
CODE, ROUNDS, P, SHOTS = "cyclic-98-18-4", 30, 2e-3, 8192
# The window and the step of QUITS, in rounds, as in its examples.
WIDTH, STEP = 5, 3
# (decoder, its BP's iterations and method, shots)
CASES = [
    ("bposd-window", None, SHOTS),
    ("bposd", None, SHOTS),
    ("QUITS BP-OSD", (10, "product_sum"), 600),
    ("QUITS BP-OSD", (2, "minimum_sum"), 600),
    ("QUITS BP-LSD", (10, "product_sum"), 600),
    ("QUITS BP-LSD", (2, "minimum_sum"), 1500),
    ("bposd-window, both bases", None, SHOTS),
]
QUICK_CASES = [("bposd-window", None, 32), ("QUITS BP-LSD", (2, "minimum_sum"), 2)]


@cache
def workload() -> tuple[stim.Circuit, stim.Circuit, np.ndarray, np.ndarray, np.ndarray]:
    """The circuit with all detectors and with those of Z type, the shots of each, and their flips."""
    options = {"noise": "idle-per-round", "experiment": "hardware", "basis": "Z"}
    both = hgp_stim.generate_circuit(hgp_stim.load_code(CODE), f"IDLE {ROUNDS}", p=P, **options).flattened()
    is_z, z_only = [], stim.Circuit()
    for op in both:
        if op.name == "DETECTOR":
            is_z.append(op.gate_args_copy()[3] == 1 and not op.tag)
        if op.name != "DETECTOR" or is_z[-1]:
            z_only.append(op)
    events, flips = both.compile_detector_sampler(seed=2024).sample(SHOTS, separate_observables=True)
    return both, z_only, events, events[:, is_z], flips


def ours(decoder: str, circuit: stim.Circuit, events: np.ndarray) -> tuple[np.ndarray, float]:
    compiled = hgp_stim.resolve_decoder(decoder).compile_decoder_for_dem(dem=circuit.detector_error_model())
    packed = np.packbits(events, axis=1, bitorder="little")
    compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed[:32])
    start = time.process_time()
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    return np.unpackbits(predicted, 1, circuit.num_observables, "little"), time.process_time() - start


def quits(decoder: str, bp: tuple, circuit: stim.Circuit, events: np.ndarray) -> tuple[np.ndarray, float]:
    from quits.decoder import sliding_window_bplsd_circuit_mem, sliding_window_bposd_circuit_mem

    decode = sliding_window_bposd_circuit_mem if "OSD" in decoder else sliding_window_bplsd_circuit_mem
    checks, seconds = hgp_stim.load_code(CODE).hz.toarray(), []
    # QUITS reads only the number of logical operators from them.
    logicals = np.zeros((circuit.num_observables, checks.shape[1]))
    for shots in (events[:0], events):
        start = time.process_time()
        predicted = decode(shots.astype(int), circuit, checks, logicals, WIDTH, STEP, bp[0], bp_method=bp[1])
        seconds.append(time.process_time() - start)
    return predicted, max(seconds[1] - seconds[0], 1e-6)


@cache
def reference() -> np.ndarray:
    _, circuit, _, events, flips = workload()
    return (ours("bposd-window", circuit, events)[0] != flips).any(axis=1)


def measure(decoder: str, bp: tuple | None, shots: int) -> dict[str, object]:
    both, circuit, all_events, events, flips = workload()
    if bp:
        predicted, seconds = quits(decoder, bp, circuit, events[:shots])
    elif "both" in decoder:
        predicted, seconds = ours("bposd-window", both, all_events[:shots])
    else:
        predicted, seconds = ours(decoder, circuit, events[:shots])
    return {
        "decoder": decoder,
        "setting": f"{bp[0]} iterations, {bp[1].replace('_', '-')}" if bp else "default",
        "shots": shots,
        "failures": int((predicted != flips[:shots]).any(axis=1).sum()),
        "window_failures": int(reference()[:shots].sum()),
        "shots_per_second": round(shots / seconds, 1),
    }


if __name__ == "__main__":
    if find_spec("quits"):
        measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS)
    else:
        print("skipped: pip install quits")
