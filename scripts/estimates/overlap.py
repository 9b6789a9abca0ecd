"""Splitting against direct sampling, where both can be had. Writes results/estimate_overlap.csv.

The estimate is that of splitting alone, even where its own direct shots would be narrower. The direct
sampling is a separate sweep. `z` is the difference of the two in standard deviations.
"""

import math

import hgp_stim
from hgp_stim.sweeps.statistics.estimates import splitting_interval, splitting_verdict
from hgp_stim.sweeps.statistics.tallies import STEP
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table
from scripts.estimates.common import PAGE, decoder_version, interval, make_task, short

RESULTS = ROOT / "results" / "estimate_overlap.csv"
SURFACE, MATCHING = "surface_code:rotated_memory_z", {"decoder": "pymatching"}
PARITY = "R 0 1; CX 0 1; M 0 1; DETECTOR rec[-1]; OBSERVABLE_INCLUDE(0) rec[-2]"
# (code, program, noise, p, d, seconds of estimating, seconds of sampling, options)
CASES = [
    ("sym-98-32-3", "CZ L3.3 R3.3", "uniform", 3e-5, 3, 10, 15, {}),
    ("toric-3", "CZ 0 1", "uniform", 1e-3, 3, 10, 15, {"erasure": 0.9}),
    ("toric-3", PARITY, "uniform", 2e-4, 3, 10, 15, {"experiment": "hardware", "postselect": True}),
    ("sym-98-18-4", "CZ 0 9", "uniform", 1e-4, 4, 15, 30, {}),
    ("sym-98-18-4", "CZ 0 9", "si1000", 1e-4, 4, 15, 30, {"bias": 100}),
    ("sym-200-18-5", "CZ 0 9", "uniform", 3e-4, 5, 80, 140, {}),
    ("color_code:memory_xyz", "", "", 1e-4, 5, 10, 15, {}),
    (SURFACE, "", "", 1e-3, 6, 10, 20, {}),
    (SURFACE, "", "", 1e-3, 7, 10, 30, MATCHING),
    (SURFACE, "", "", 1e-3, 8, 10, 330, MATCHING),
    ("cyclic-450-32-8", "CZ 0 16", "uniform", 1e-3, 8, 130, 220, {}),
]
QUICK_CASES = [("toric-3", "CZ 0 1", "uniform", 5e-4, 3, 1, 1, {})]


def measure(
    code: str, program: str, noise: str, p: float, d: int, budget: float, seconds: float, options: dict
) -> dict[str, object]:
    name, task = make_task(code, program, noise, p, d, **options)
    [found] = hgp_stim.estimate([task], budget=budget, processes=1)
    [stats] = hgp_stim.collect([task], max_task_seconds=seconds, processes=1)
    split, direct, tally = splitting_interval(found.tally), hgp_stim.error_rate(stats), found.tally
    pooled = (split.best + direct.best) / 2
    z = (split.best - direct.best) / math.sqrt(tally.squares / tally.top_shots**2 + pooled / stats.shots)
    return (
        {"circuit": name, "d": d, "p": p, "version": decoder_version(task)}
        | short(gain=STEP**tally.levels, rate=split.best, low=split.low, high=split.high)
        | {"status": splitting_verdict(tally)[0], "shots": stats.shots, "errors": stats.errors}
        | short(direct_rate=direct.best, direct_low=direct.low, direct_high=direct.high, z=z)
    )


def fill_in(page: str, rows: list[dict]) -> str:
    header = ["circuit", "d", "p", "top / p", "splitting", "status", "sampled (failures)", "covered", "z"]
    cells = [
        [
            *(row["circuit"], row["d"], row["p"], f"{float(row['gain']):.2g}", interval(row), row["status"]),
            f"{float(row['direct_rate']):.2e} ({row['errors']})",
            "yes" if float(row["low"]) <= float(row["direct_rate"]) <= float(row["high"]) else "no",
            f"{float(row['z']):+.1f}",
        ]
        for row in rows
    ]
    return renew(page, {"overlap": table(header, cells)})


if __name__ == "__main__":
    measure_cases(__doc__, measure, CASES, QUICK_CASES, RESULTS, (PAGE, fill_in))
