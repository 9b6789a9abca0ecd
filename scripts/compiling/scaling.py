"""Time and memory of compiling and writing random computations, each in a fresh process.

Writes results/scaling.csv, and renews the table of docs/programs.md.
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table
from scripts.common.programs import random_operations


def build(blocks, operations):
    code = hgp_stim.load_code("cyclic-98-18-4")
    program, start = random_operations(blocks * code.k, operations), time.process_time()
    experiment = hgp_stim.build_experiment(code, program, blocks=blocks, experiment="hardware")
    return {
        "blocks": blocks,
        "operations": operations,
        "rounds": experiment.schedule.rounds,
        "qubits": experiment.circuit.num_qubits,
        "detectors": experiment.circuit.num_detectors,
        "seconds": round(time.process_time() - start, 1),
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


def measure(*case):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(build, *case).result()


def fill_in(page, rows):
    header = ["data blocks", "operations", "rounds", "qubits", "detectors", "CPU seconds", "peak MB"]
    return renew(
        page, {"scaling": table(header, [[f"{float(v):,.10g}" for v in row.values()] for row in rows])}
    )


if __name__ == "__main__":
    cases = [(blocks, operations) for blocks in (2, 20) for operations in (100, 1000)]
    measure_cases(
        __doc__,
        measure,
        cases,
        [(2, 5)],
        ROOT / "results" / "scaling.csv",
        (ROOT / "docs" / "programs.md", fill_in),
    )
