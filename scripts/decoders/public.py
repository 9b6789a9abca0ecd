"""bposd on other people's circuits, beside the best figure published for each. Writes results/public.csv.

The circuits are read from the folder HGP_STIM_CIRCUITS, gzipped; those that are absent are skipped.
docs/decoders.md says where each comes from.
"""

import gzip
import os
import time
from pathlib import Path

import stim

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases

RESULTS = ROOT / "results" / "public.csv"
BATCH = 1024
TESSERACT = "Tesseract, beam 20, 21 orders"
# (file, batches for bposd and for bposd-thorough, published rate, its decoder)
CIRCUITS = [
    ("bb72_si1000_X_p0.001", (300, 300), 4.91e-4, TESSERACT),
    ("bb72_si1000_X_p0.002", (100, 100), 5.88e-3, TESSERACT),
    ("bb144_si1000_Z_p0.002", (1000, 400), 3.73e-5, f"{TESSERACT}, sparsified"),
    ("bb144_uniform_Z_p0.003", (200, 100), 6.94e-5, "GARI, ensemble of 24"),
    ("shyps225_memory_Z_p0.002", (8, 4), 2.35e-2, "the authors' own"),
    ("shyps49_clifford_p0.0005", (2, 1), 1.42e-1, "the authors' own"),
]
CASES = [
    (name, decoder, count, *published)
    for name, batches, *published in CIRCUITS
    for decoder, count in zip(("bposd", "bposd-thorough"), batches, strict=True)
]


def path_of(name: str) -> Path:
    return Path(os.environ.get("HGP_STIM_CIRCUITS", ""), f"{name}.stim.gz")


def measure(name: str, decoder: str, batches: int, published: float, peer: str) -> dict[str, object]:
    circuit = stim.Circuit(gzip.decompress(path_of(name).read_bytes()).decode())
    model = circuit.detector_error_model(approximate_disjoint_errors=True)
    compiled = hgp_stim.resolve_decoder(decoder).compile_decoder_for_dem(dem=model)
    sampler, failures, seconds = circuit.compile_detector_sampler(seed=2024), 0, 0.0
    for _ in range(batches):
        events, flips = sampler.sample(BATCH, separate_observables=True, bit_packed=True)
        start = time.process_time()
        predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        seconds += time.process_time() - start
        failures += int((predicted != flips).any(axis=1).sum())
    return {
        "circuit": name,
        "decoder": decoder,
        "version": hgp_stim.BpOsd().version,
        "shots": batches * BATCH,
        "failures": failures,
        "shots_per_second": round(batches * BATCH / seconds),
        "published": published,
        "peer": peer,
    }


if __name__ == "__main__":
    if present := [case for case in CASES if path_of(case[0]).exists()]:
        measure_cases(__doc__, measure, present, [(*present[0][:2], 1, *present[0][3:])], RESULTS)
    else:
        print("skipped: set HGP_STIM_CIRCUITS to a folder of the published circuits")
