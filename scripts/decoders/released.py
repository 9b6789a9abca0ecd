"""bposd against that of another checkout, on the same shots. Writes results/released.csv.

HGP_STIM_RELEASED names the checkout, such as the folder that `git worktree add FOLDER e7217f2` makes.
The two decode in turns, each in a process of its own, so that both meet the same load on the machine.
"""

import pickle
import subprocess
import sys

from scripts import ROOT
from scripts.common.checkouts import RELEASED, start
from scripts.common.csv_rows import measure_cases
from scripts.decoders.workloads import gate, stim_memory

RESULTS = ROOT / "results" / "released.csv"
# (workload, its circuit, batches, shots in each)
CASES = [
    ("CZ [[98,32,3]], p = 1e-3", gate("[[98,32,3]]", 1e-3), 20, 1024),
    ("CZ [[98,32,3]], p = 3e-3", gate("[[98,32,3]]", 3e-3), 8, 512),
    ("CZ [[98,18,4]], p = 4e-3", gate("[[98,18,4]]", 4e-3), 8, 512),
    ("CZ [[200,18,5]], p = 4e-3", gate("[[200,18,5]]", 4e-3), 8, 512),
    ("CZ [[392,32,7]], p = 2e-3", gate("[[392,32,7]]", 2e-3), 2, 64),
    ("CZ [[450,32,8]], p = 1e-3", gate("[[450,32,8]]", 1e-3), 5, 1024),
    ("surface code d = 7, p = 7e-3", stim_memory("surface_code:rotated_memory_x", 7e-3), 8, 4096),
    ("colour code d = 7, p = 3e-3", stim_memory("color_code:memory_xyz", 3e-3), 15, 4096),
]
QUICK_CASES = [(*CASES[0][:2], 1, 64)]
WORKER = """
import pickle, sys, time, hgp_stim
decoder = hgp_stim.BpOsd()
compiled = decoder.compile_decoder_for_dem(dem=pickle.load(sys.stdin.buffer))
while (events := pickle.load(sys.stdin.buffer)) is not None:
    start = time.process_time()
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    pickle.dump((predicted, time.process_time() - start, decoder.version), sys.stdout.buffer)
    sys.stdout.flush()
"""


def send(worker: subprocess.Popen, message: object) -> None:
    pickle.dump(message, worker.stdin)
    worker.stdin.flush()


def measure(name: str, make_circuit, batches: int, shots: int) -> dict[str, object]:
    circuit = make_circuit()
    model, sampler = circuit.detector_error_model(), circuit.compile_detector_sampler(seed=2024)
    row = {"workload": name, "shots": batches * shots}
    with start(ROOT, WORKER) as ours, start(RELEASED or ROOT, WORKER) as theirs:
        workers = {"": ours, "released_": theirs}
        failures, seconds = dict.fromkeys(workers, 0), dict.fromkeys(workers, 0.0)
        for prefix, worker in workers.items():
            send(worker, model)
            send(worker, sampler.sample(64, bit_packed=True))  # Loads the kernels.
            row[f"{prefix}version"] = pickle.load(worker.stdout)[2]
        for _ in range(batches):
            events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
            for prefix, worker in workers.items():
                send(worker, events)
                predicted, took, _ = pickle.load(worker.stdout)
                failures[prefix] += int((predicted != flips).any(axis=1).sum())
                seconds[prefix] += took
        for prefix, worker in workers.items():
            send(worker, None)
            row[f"{prefix}failures"] = failures[prefix]
            row[f"{prefix}shots_per_second"] = round(batches * shots / max(seconds[prefix], 1e-6))
    return row


if __name__ == "__main__":
    if RELEASED or "--quick" in sys.argv:
        measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS)
    else:
        print("skipped: set HGP_STIM_RELEASED to a checkout of the released commit")
