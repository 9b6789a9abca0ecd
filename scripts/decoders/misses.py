"""How many of bposd's failures a better search would mend. Writes results/misses.csv.

Faults are drawn from the error model of a CZ, so each shot's true faults are known. A failure whose answer
is heavier than they are is a miss of the search. Every failure is then given to bposd-thorough.
Triples are three faults that share a detector, which a circuit of distance 7 must correct.
"""

import numpy as np
import scipy.sparse as sp

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases

RESULTS = ROOT / "results" / "misses.csv"
BATCH = 1024
# (code, program, p, batches, whether each shot is a triple)
CASES = [
    ("sym-98-32-3", "CZ L4.4 R4.4", 5e-4, 100),
    ("sym-98-18-4", "CZ L4.4 R4.4", 1e-3, 100),
    ("sym-200-18-5", "CZ L7.7 R7.7", 1e-3, 100),
    ("sym-392-32-7", "CZ L12.12 R12.12", 1e-3, 300),
    ("cyclic-450-32-8", "CZ 0 16", 1e-3, 300),
    ("sym-392-32-7", "CZ L12.12 R12.12", 1e-3, 200, True),
    ("cyclic-450-32-8", "CZ 0 16", 1e-3, 200, True),
]
QUICK_CASES = [("toric-3", "CZ 0 1", 5e-3, 1), ("toric-3", "CZ 0 1", 5e-3, 1, True)]


def draw_faults(priors: np.ndarray, shots: int, rng: np.random.Generator) -> sp.csr_array:
    """A row for each shot, in which each mechanism is present with its own probability."""
    # A Poisson count of this mean is odd with just that probability.
    columns = np.repeat(np.arange(len(priors)), rng.poisson(-np.log1p(-2 * priors) / 2 * shots))
    entries = np.ones(len(columns), dtype=np.uint8), (rng.integers(shots, size=len(columns)), columns)
    faults = sp.csr_array(entries, shape=(shots, len(priors)))
    faults.data &= 1
    return faults


def draw_triples(rows: sp.csr_array, shots: int, rng: np.random.Generator) -> sp.csr_array:
    """A row for each shot, with three of the mechanisms that fire one detector; equal ones cancel."""
    detectors = np.repeat(rng.integers(rows.shape[0], size=shots), 3)
    columns = rows.indices[rows.indptr[detectors] + rng.integers(np.diff(rows.indptr)[detectors])]
    entries = np.ones(len(columns), dtype=np.uint8), (np.arange(len(columns)) // 3, columns)
    faults = sp.csr_array(entries, shape=(shots, rows.shape[1]))
    faults.data &= 1
    return faults


def measure(name: str, program: str, p: float, batches: int, triples: bool = False) -> dict[str, object]:
    code = hgp_stim.load_code(name)
    model = hgp_stim.generate_circuit(code, program, p=p, noise="idle-per-round").detector_error_model()
    quick = hgp_stim.BpOsd().compile_decoder_for_dem(dem=model)
    thorough = hgp_stim.BpOsd.thorough().compile_decoder_for_dem(dem=model)
    matrices, rng = quick.matrices, np.random.default_rng(2024)
    weights, rows = np.log(1 / matrices.priors - 1), matrices.checks.tocsr()

    def decode(decoder, faults: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
        answers = decoder.explain((faults @ matrices.checks.T).toarray() & 1)
        failed = (((answers + faults) @ matrices.observables.T).toarray() & 1).any(axis=1)
        return failed, answers @ weights > faults @ weights + 0.01

    failures, heavier = [], 0
    for _ in range(batches):
        faults = draw_triples(rows, BATCH, rng) if triples else draw_faults(matrices.priors, BATCH, rng)
        failed, is_heavier = decode(quick, faults)
        failures.append(faults[failed])
        heavier += int((failed & is_heavier).sum())
    failed_again, _ = decode(thorough, sp.vstack(failures, format="csr"))
    return {
        "code": f"[[{code.n},{code.k},{code.d}]]",
        "version": hgp_stim.BpOsd().version,
        "p": p,
        "triples": int(triples),
        "shots": batches * BATCH,
        "failures": len(failed_again),
        "heavier": heavier,
        "mended": int((~failed_again).sum()),
    }


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS)
