"""Our decoders and their peers on the same shots: speed, failures, set-up time and peak memory.

Each decoder runs alone in a fresh process, one after another, and decodes as long a prefix of the shots
as its CPU time allows. Failures are compared with bposd's on that same prefix. Needs Linux.

    python -m scripts.decoders.benchmark --matrix mkmn_16_4_6.txt    # about an hour
    python -m scripts.decoders.benchmark --quick                     # prints, and writes nothing
"""

import argparse
import csv
import multiprocessing
import re
import resource
import time
from pathlib import Path

import numpy as np
import stim

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import write_rows
from scripts.decoders.figure import draw, interval
from scripts.decoders.workloads import REFERENCE, entrants, workloads

RESULTS = ROOT / "results"
MOST_SHOTS = 200_000
MOST_EVENT_BYTES = 30_000_000
LARGEST_BATCH = 1024  # As in sinter.
# A decoder that is this far over its time, in the middle of a batch, is stopped.
GRACE_SECONDS = 30
SETUP_SECONDS = 300


def decode_for_a_while(decoder, circuit_text, events, flips, seconds, pipe):
    """In a process of its own: report the set-up time, then each batch."""
    model = stim.Circuit(circuit_text).detector_error_model(approximate_disjoint_errors=True)
    # Imports and loading the compiled kernels are paid once a process, and are not timed.
    toy = stim.DetectorErrorModel("error(0.1) D0\nerror(0.1) D1\nerror(0.1) D2\nerror(0.1) D0 D3")
    decoder.compile_decoder_for_dem(dem=toy).explain(np.array([[1, 1, 1, 0]]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(
        resource.RLIMIT_CPU, (int(time.process_time()) + SETUP_SECONDS, resource.RLIM_INFINITY)
    )
    start = time.process_time()
    compiled = decoder.compile_decoder_for_dem(dem=model)
    pipe.send(time.process_time() - start)
    limit = int(time.process_time() + seconds) + GRACE_SECONDS
    resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
    done, spent = 0, 0.0
    size = smallest = 128 if isinstance(decoder, hgp_stim.BpOsd) else 1
    while done < len(events) and spent < seconds:
        start = time.process_time()
        predicted = compiled.decode_shots_bit_packed(
            bit_packed_detection_event_data=events[done : done + size]
        )
        spent = max(spent + time.process_time() - start, 1e-3)  # The clock can be coarse.
        peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        pipe.send(((predicted != flips[done : done + size]).any(axis=1), spent, int(peak[1]) / 1024))
        done += len(predicted)
        fitting = (seconds - spent) * done / spent / 2
        size = int(np.clip(fitting, smallest, min(2 * size, LARGEST_BATCH)))


def measure(decoder, circuit, events, flips, seconds):
    """Which shots of a prefix failed, and the figures of the run."""
    context = multiprocessing.get_context("spawn")
    reports, pipe = context.Pipe(duplex=False)
    arguments = decoder, str(circuit), events, flips, seconds, pipe
    process = context.Process(target=decode_for_a_while, args=arguments)
    process.start()
    pipe.close()
    failed, figures = [np.zeros(0, dtype=bool)], dict.fromkeys(("setup_seconds", "seconds", "peak_mb"), "")
    try:
        figures["setup_seconds"] = round(reports.recv(), 2)
        while True:
            batch, spent, peak = reports.recv()
            failed.append(batch)
            figures |= {"seconds": round(spent, 4), "peak_mb": round(peak)}
    except EOFError:
        process.join()
    if process.exitcode > 0:
        raise SystemExit(f"{decoder} failed; see the error above")
    return np.concatenate(failed), figures | {"stopped": int(process.exitcode < 0)}


def run(workload, chosen, time_factor, never_set_up):
    """Rows of the table. `never_set_up` gathers the families and sizes that are not worth another try."""
    circuit = workload.circuit()
    shots = min(MOST_SHOTS, 8 * MOST_EVENT_BYTES // circuit.num_detectors)
    sampler = circuit.compile_detector_sampler(seed=2024)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    ours = None
    for entrant in chosen if workload.with_peers else chosen[:1]:
        seconds = time_factor * (entrant.reference_seconds if workload.name == REFERENCE else entrant.seconds)
        if not seconds or (entrant.family, circuit.num_detectors) in never_set_up:
            continue
        given = np.flatnonzero(ours) if entrant.only_failed else slice(None if ours is None else len(ours))
        seconds *= workload.time_factor
        failed, figures = measure(entrant.decoder, circuit, events[given], flips[given], seconds)
        if figures["setup_seconds"] == "":
            never_set_up.add((entrant.family, circuit.num_detectors))
        ours = failed if ours is None else ours
        same = ours[given][: len(failed)]
        low, high = interval(int(failed.sum()), len(failed))
        yield {
            "workload": workload.name,
            "detectors": circuit.num_detectors,
            "bposd_version": hgp_stim.BpOsd().version,
            "decoder": entrant.family,
            "setting": entrant.setting,
            "only_failed": int(entrant.only_failed),
            "shots": len(failed),
            "shots_per_second": float(f"{len(failed) / figures['seconds']:.4g}") if len(failed) else "",
            "failures": int(failed.sum()),
            "rate_low": float(f"{low:.3g}"),
            "rate_high": float(f"{high:.3g}"),
            "bposd_failures": int(same.sum()),
            "both_failed": int((same & failed).sum()),
        } | figures


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--matrix", help="the seed of [[400,16,6]]; without it that code is left out")
    parser.add_argument("--quick", action="store_true", help="bposd and ldpc on one workload, briefly")
    parser.add_argument("--only", nargs="+", help="redo the workloads whose names hold these; keep the rest")
    parser.add_argument("--one-setting", action="store_true", help="one setting of each peer, not all")
    parser.add_argument("--skip", nargs="+", default=[], help="decoders to leave out, other than bposd")
    parser.add_argument("--time-factor", type=float, default=1, help="multiplies every decoder's CPU time")
    parser.add_argument("--out", type=Path, help="the folder for decoders.csv and decoders.png")
    args = parser.parse_args()
    chosen, circuits, out = entrants(), workloads(args.matrix), args.out or RESULTS
    if args.quick:
        chosen, circuits, out, args.time_factor = [chosen[0], chosen[2]], circuits[:1], args.out, 0.03
    if args.one_setting:
        firsts = {entrant.family: entrant for entrant in reversed(chosen) if entrant.seconds}
        chosen = [entrant for entrant in chosen if firsts[entrant.family] is entrant]
    chosen = chosen[:1] + [entrant for entrant in chosen[1:] if entrant.family not in args.skip]
    rows, never_set_up = [], set()
    if args.only:
        circuits = [workload for words in args.only for workload in circuits if words in workload.name]
        if out and (out / "decoders.csv").exists():
            rows = list(csv.DictReader((out / "decoders.csv").read_text().splitlines()))
    for workload in circuits:
        rows = [row for row in rows if row["workload"] != workload.name]
        print(workload.name, flush=True)
        for row in run(workload, chosen, args.time_factor, never_set_up):
            rows.append(row)
            print(
                "  {decoder:15}{setting:30}{shots_per_second:>9} shots/s  {failures:>5} / {shots:<7}"
                "(bposd {bposd_failures})  set-up {setup_seconds} s  {peak_mb} MB".format(**row),
                flush=True,
            )
        if out:
            write_rows(out / "decoders.csv", rows)
    if out:
        draw(out / "decoders.csv", out / "decoders.png")


if __name__ == "__main__":
    main()
