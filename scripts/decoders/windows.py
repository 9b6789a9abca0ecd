"""bposd-window against bposd, on the same shots. Writes results/windows.csv.

The two take turns at each batch until the case's CPU time is spent. By default a short circuit is one
window, so short gates are repeated, and decoded with windows that commit two rounds. Other people's
circuits are read as in public.py.
"""

import gzip
import time
from functools import partial

import numpy as np
import stim

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.programs import random_clifford, random_cz_layer
from scripts.decoders.public import CIRCUITS, path_of

RESULTS = ROOT / "results" / "windows.csv"
SMALL, LARGE = "cyclic-98-18-4", "cyclic-450-32-8"
DEFAULT, SHORT, ALONE = "default", "commit_rounds=2", "one shot at a time"


def ours(name: str, task: str, times: int, p: float) -> stim.Circuit:
    code = hgp_stim.load_code(name)
    gates = {"memory": "IDLE 49", "CZ": f"CZ 0 {code.k // 2}", "layer": random_cz_layer(code.k, 0)}
    program = (
        random_clifford(code.k, 0) if task == "Clifford" else "; ".join([f"{gates[task]}; IDLE 1"] * times)
    )
    return hgp_stim.generate_circuit(code, program, p=p, noise="idle-per-round", synthesis="layers")


def theirs(name: str) -> stim.Circuit:
    return stim.Circuit(gzip.decompress(path_of(name).read_bytes()).decode())


def case(name: str, task: str, times: int, p: float, setting: str, seconds: float) -> tuple:
    label = task if times == 1 else f"{task} {times} times"
    return f"{label}, `{name}`, p = {p}", partial(ours, name, task, times, p), setting, seconds


# (workload, its circuit, the setting, CPU seconds)
CASES = [
    case(SMALL, "memory", 1, 2e-3, DEFAULT, 12),
    case(SMALL, "memory", 1, 1e-3, ALONE, 20),
    case(SMALL, "CZ", 8, 1e-3, SHORT, 6),
    case(SMALL, "layer", 4, 1e-3, SHORT, 6),
    case(SMALL, "Clifford", 1, 1e-3, SHORT, 6),
    case(LARGE, "memory", 1, 6e-3, DEFAULT, 20),
    case(LARGE, "CZ", 4, 5e-3, SHORT, 15),
    case(LARGE, "layer", 1, 3e-3, SHORT, 25),
]
PUBLIC_CASES = [
    (
        f"`{name}`",
        partial(theirs, name),
        DEFAULT if "clifford" in name else SHORT,
        20 if "shyps" in name else 6,
    )
    for name, *_ in CIRCUITS
    if path_of(name).exists()
]
QUICK_CASES = [case("toric-3", "memory", 1, 2e-3, ALONE, 0)]


def measure(name: str, make_circuit, setting: str, seconds: float) -> dict[str, object]:
    circuit = make_circuit()
    model = circuit.detector_error_model(approximate_disjoint_errors=True)
    whole = hgp_stim.BpOsd().compile_decoder_for_dem(dem=model)
    settings = hgp_stim.BpOsdWindow(commit_rounds=2 if setting == SHORT else None)
    windowed = settings.compile_decoder_for_circuit(circuit)
    windowed.prepare()

    def alone(*, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        shots = np.unpackbits(bit_packed_detection_event_data, 1, circuit.num_detectors, "little")
        return np.packbits([windowed.stream().push(shot) for shot in shots], axis=1, bitorder="little")

    decoders = [
        whole.decode_shots_bit_packed,
        alone if setting == ALONE else windowed.decode_shots_bit_packed,
    ]
    sampler, batch, spent, failed = circuit.compile_detector_sampler(seed=2024), 64, np.zeros(2), [[], []]
    while not failed[0] or spent.sum() < seconds:
        events, flips = sampler.sample(batch, separate_observables=True, bit_packed=True)
        before = spent.sum()
        for which, decode in enumerate(decoders):
            start = time.process_time()
            failed[which].append((decode(bit_packed_detection_event_data=events) != flips).any(axis=1))
            spent[which] += time.process_time() - start
        if spent.sum() - before < seconds / 10:
            batch *= 2
    bposd, window = map(np.concatenate, failed)
    return {
        "workload": name,
        "setting": setting,
        "version": settings.version,
        "windows": len(windowed.plan),
        "shots": len(window),
        "failures": int(window.sum()),
        "bposd_failures": int(bposd.sum()),
        "both_fail": int((window & bposd).sum()),
        "seconds": round(spent[1], 2),
        "bposd_seconds": round(spent[0], 2),
    }


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES + PUBLIC_CASES, QUICK_CASES, RESULTS)
