"""Verify every circuit behind the results, and list it in results/circuits.csv with its size.

Idling and CZ get bounds on their circuit distance too. collect.py builds the same circuits for itself;
--stim-files writes them out, with their noise, for other tools.
"""

import dataclasses
import sys
from pathlib import Path

import hgp_stim
from hgp_stim.disk.output import write_atomically
from hgp_stim.distance.search import circuit_distance
from scripts.common.csv_rows import write_rows
from scripts.results.tasks import IDLE, Series, all_series, results_folder, script_parser


def describe(series: Series, budget: float) -> dict[str, object]:
    verdict = hgp_stim.verify_program(series.code, series.program, options=series.options)
    if not verdict.holds:
        sys.exit(f"{series.code.name}, {series.program}: {verdict.problem}")
    experiment = series.experiment()
    bounds = None
    if series.name in (IDLE, "CZ"):
        bounds = circuit_distance(experiment.noisy(series.ps[0]), budget=budget)
    return {
        "code": series.code.name,
        "name": series.name,
        "program": series.program,
        **dataclasses.asdict(experiment.resources),
        "detectors": experiment.circuit.num_detectors,
        "distance_lower": bounds and bounds.lower,
        "distance_upper": bounds and bounds.upper,
    }


def write_stim_files(series: Series, folder: Path) -> None:
    for task in series.tasks():
        name = "code={code},program={program},p={p}.stim".format(**task.json_metadata).replace(" ", "-")
        write_atomically(folder / name, f"{task.circuit}\n")


def main() -> None:
    parser = script_parser(__doc__)
    parser.add_argument("--budget", type=float, default=30, help="seconds for each distance (default: 30)")
    parser.add_argument("--stim-files", type=Path, metavar="DIR", help="write every noisy circuit here")
    args = parser.parse_args()
    rows = []
    # The other decoders run on the same circuits.
    for series in (series for series in all_series(args.quick) if series.decoder == "bposd"):
        rows.append(describe(series, args.budget))
        print(f"verified {series.code.name}, {series.name}", flush=True)
        if args.stim_files:
            write_stim_files(series, args.stim_files)
    write_rows(results_folder(args) / "circuits.csv", rows)


if __name__ == "__main__":
    main()
