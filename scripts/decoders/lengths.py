"""The time and the memory that long circuits take. Writes results/lengths.csv.

Each case runs in a new process, whose time is its CPU time and whose memory is its peak. That reads the
circuit from a file, sets up the decoder, and samples and decodes the shots. The kernels must have been
compiled.
"""

import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import stim

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.programs import random_operations
from scripts.decoders.workloads import clifford_and_inverse

RESULTS = ROOT / "results" / "lengths.csv"
SHOTS = 32
# Random operations on cyclic-98-18-4 that take about 1,000 rounds.
OPERATIONS = 700


def memory(name: str, rounds: int) -> stim.Circuit:
    return hgp_stim.generate_circuit(
        hgp_stim.load_code(name), f"IDLE {rounds}", p=1e-3, noise="idle-per-round"
    )


def computation(operations: int) -> stim.Circuit:
    code = hgp_stim.load_code("cyclic-98-18-4")
    options = {"noise": "idle-per-round", "synthesis": "layers", "experiment": "hardware"}
    return hgp_stim.generate_circuit(code, random_operations(code.k, operations), p=1e-4, **options)


CLIFFORD = "Clifford and inverse, `cyclic-450-32-8`", partial(clifford_and_inverse, "cyclic-450-32-8")
# (workload, its circuit, decoder)
CASES = [
    *(
        ("memory, `cyclic-450-32-8`", partial(memory, "cyclic-450-32-8", n), "bposd-window")
        for n in (1000, 10_000)
    ),
    *(
        ("computation, `cyclic-98-18-4`", partial(computation, n * OPERATIONS), "bposd-window")
        for n in (1, 10)
    ),
    (*CLIFFORD, "bposd-window"),
    (*CLIFFORD, "bposd"),
]
QUICK_CASES = [("memory, `toric-3`", partial(memory, "toric-3", 100), "bposd-window")]


def write(make_circuit, file: Path) -> int:
    """Returns the rounds."""
    circuit = make_circuit()
    circuit.to_file(file)
    return count_rounds(circuit)


def count_rounds(circuit: stim.Circuit) -> int:
    loops = (op.repeat_count * count_rounds(op.body_copy()) for op in circuit if op.name == "REPEAT")
    return sum(loops) + sum(op.name == "TICK" and op.tag == "round" for op in circuit)


def decode(file: Path, decoder: str) -> dict[str, object]:
    circuit = stim.Circuit.from_file(file)
    if decoder == "bposd":
        compiled = hgp_stim.BpOsd().compile_decoder_for_dem(dem=circuit.detector_error_model())
        events, flips = circuit.compile_detector_sampler(seed=2024).sample(SHOTS, separate_observables=True)
        compiled.explain(events[0])
        first = time.process_time()
        wrong = (compiled.explain(events) @ compiled.matrices.observables.T).toarray() % 2 != flips
    else:
        compiled = hgp_stim.BpOsdWindow().compile_decoder_for_circuit(circuit)
        compiled.stream(1).push([[0] * compiled.plan[0].end])
        first, sampled = time.process_time(), compiled.sample(SHOTS, seed=2024)
        wrong = sampled.flips != sampled.prediction.flips
    return {
        "detectors": circuit.num_detectors,
        "shots": SHOTS,
        "failures": int(wrong.any(axis=1).sum()),
        "first_seconds": round(first, 1),
        "seconds": round(time.process_time(), 1),
        "peak_mb": peak_mb(),
    }


def peak_mb() -> int:
    """From Linux's own count, as that of `getrusage` starts at the size of the parent process."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) // 1024


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(name: str, make_circuit, decoder: str) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "circuit.stim")
        row = {"workload": name, "decoder": decoder, "version": hgp_stim.BpOsd().version}
        return row | {"rounds": apart(write, make_circuit, file)} | apart(decode, file, decoder)


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS)
