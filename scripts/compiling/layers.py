"""Rounds of random operations under `--synthesis layers`, each verified with signs.

Writes results/layers.csv, and renews the table of docs/layers.md.
"""

import statistics
import time

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table
from scripts.common.programs import random_clifford, random_cnots, random_cz_layer

DRAWS = {"Clifford": random_clifford, "CNOT circuit": random_cnots, "left-right CZ layer": random_cz_layer}
#: The code, the operation, how many to draw, and of how many to find the distance.
CASES = [
    ("cyclic-98-18-4", "Clifford", 5, 1),
    ("cyclic-98-18-4", "CNOT circuit", 5, 1),
    ("cyclic-98-18-4", "left-right CZ layer", 5, 3),
    ("sym-200-18-5", "left-right CZ layer", 2, 1),
    ("expander-225-9-6", "Clifford", 1, 0),
    ("cyclic-450-32-8", "left-right CZ layer", 1, 0),
    ("cyclic-882-50-10", "left-right CZ layer", 1, 0),
]
BUDGET_SECONDS = 150


def measure(name, operation, count, distances):
    code, rounds, seconds, bounds = hgp_stim.load_code(name), [], [], []
    for seed in range(count):
        program, start = DRAWS[operation](code.k, seed), time.process_time()
        bare = hgp_stim.build_experiment(code, program, synthesis="layers", experiment="unitary")
        seconds.append(time.process_time() - start)
        if hgp_stim.logical_tableau(code, bare.circuit, end=bare.final_data_qubits) != bare.program.tableau():
            raise SystemExit(f"{operation} {seed} on {name} is wrong")
        rounds.append(bare.schedule.rounds)
        if seed < distances:
            circuit = hgp_stim.generate_circuit(code, program, synthesis="layers")
            bounds.append(hgp_stim.circuit_distance(circuit, budget=BUDGET_SECONDS, code=code))
    # The paper's order never takes more steps than the best, and needs no search.
    gates = hgp_stim.compile_program(code, DRAWS[operation](code.k, 0), synthesis="gates", order="paper")
    return {
        "code": name,
        "operation": operation,
        "drawn": count,
        "gates_rounds": gates.rounds,
        "median_rounds": statistics.median(rounds),
        "most_rounds": max(rounds),
        "most_seconds": round(max(seconds), 1),
        "distances": len(bounds),
        "lower": min((each.lower for each in bounds), default=""),
        "upper": min((each.upper for each in bounds), default=""),
    }


def fill_in(page, rows):
    def distance(row):
        bounds = row["lower"] if row["lower"] == row["upper"] else f"{row['lower']} to {row['upper']}"
        return f"{bounds} ({row['distances']} tried)" if row["lower"] else "not measured"

    header = [
        "code",
        "random operation",
        "drawn",
        "`gates`",
        "`layers`: median",
        "most",
        "seconds",
        "distance",
    ]
    cells = [
        [
            f"`{row['code']}`",
            row["operation"],
            row["drawn"],
            f"{int(row['gates_rounds']):,}",
            f"{float(row['median_rounds']):g}",
            row["most_rounds"],
            row["most_seconds"],
            distance(row),
        ]
        for row in rows
    ]
    return renew(page, {"rounds": table(header, cells)})


if __name__ == "__main__":
    quick = [("toric-3", "Clifford", 2, 1)]
    measure_cases(
        __doc__,
        measure,
        CASES,
        quick,
        ROOT / "results" / "layers.csv",
        (ROOT / "docs" / "layers.md", fill_in),
    )
