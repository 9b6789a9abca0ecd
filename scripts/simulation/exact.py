"""Outcomes with true T gates under noise, beside those of clifft's exact simulation of the physical circuit.

Needs clifft, and so Python 3.12. Writes results/true_t_exact.csv and the table of docs/methods/t_gates.md.
"""

import numpy as np

import hgp_stim
from hgp_stim.experiments.writing import compile_experiment
from hgp_stim.simulation.paths import Path, PathDecoders
from hgp_stim.simulation.runner import BranchingProgram
from hgp_stim.stim_data.shots import pack
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table

#: By the number of T gates: a program that ends near |+⟩, so that errors show, and a path through it.
PROGRAMS = {
    1: ("RX 0; T 0; MX 0", [True]),
    2: ("RX 0; T 0; IDLE 0; T_DAG 0; MX 0", [False, True]),
    3: ("RX 0; T 0; IDLE 0; T 0; IDLE 0; T_DAG 0; MX 0", [True, False, False]),
}


def branching(text, p, code="surface-3", **options):
    options = hgp_stim.CircuitOptions(experiment="hardware", **{"noise": "idle-per-round", **options})
    return BranchingProgram(compile_experiment(hgp_stim.parse_program(code, text), options), p)


def by_clifft(program, taken, shots, decoders):
    """clifft cannot branch: so it runs one path, and the shots that decode to that path are kept."""
    import clifft

    path, parts, runs = Path(program.stages, taken), [], iter(taken)
    for stage, _, _ in program.stages:
        t_layer = [f"{name} {' '.join(map(str, qubits))}" for name, qubits in stage.t_layer.items()]
        later = [stage.after, *(branch.circuit for branch in stage.corrections if next(runs))]
        parts += [str(stage.before.without_tags()), *t_layer, *(str(each.without_tags()) for each in later)]
    result = clifft.sample(clifft.compile("\n".join(parts)), shots, seed=shots)
    records, events = np.asarray(result.measurements, bool), np.asarray(result.detectors, bool)
    bits = np.stack([records[:, own].sum(axis=1) % 2 == 1 for own in path.parities], axis=1)
    bits ^= path.corrections(decoders, pack(events.T), shots, np.arange(shots))
    whens = [branch.when for stage, _, _ in program.stages for branch in stage.corrections]
    return bits[((bits[:, : len(taken)] == whens) == taken).all(axis=1), len(taken) :]


def measure(t_gates, p, shots):
    (text, taken), decoders = PROGRAMS[t_gates], PathDecoders(hgp_stim.BpOsdWindow())
    program = branching(text, p)
    exact = by_clifft(program, taken, shots << t_gates, decoders)
    ours = program.sample_path(2 * shots, taken, shots, decoders).outcomes
    counts = {"exact_ones": exact.sum(), "exact_shots": len(exact), "ones": ours.sum(), "shots": len(ours)}
    return {"t_gates": t_gates, "p": p} | {key: int(count) for key, count in counts.items()}


def deviations(row):
    """By how many standard errors the two shares of ones differ."""
    a, m, b, n = (int(row[key]) for key in ("ones", "shots", "exact_ones", "exact_shots"))
    share = (a + b) / (m + n)
    return (a / m - b / n) / np.sqrt(share * (1 - share) * (1 / m + 1 / n))


def fill_in(page, rows):
    def share(row, prefix):
        ones, shots = int(row[f"{prefix}ones"]), int(row[f"{prefix}shots"])
        return f"{ones / shots:.2%} of {shots:,}"

    header = ["T gates", "p", "outcome 1, clifft", "outcome 1, ours", "difference in standard errors"]
    cells = [[r["t_gates"], r["p"], share(r, "exact_"), share(r, ""), f"{deviations(r):+.1f}"] for r in rows]
    return renew(page, {"exact": table(header, [list(map(str, row)) for row in cells])})


if __name__ == "__main__":
    cases = [
        (count, p, shots) for count, shots in ((1, 24_000), (2, 16_000), (3, 4000)) for p in (1e-3, 3e-3)
    ]
    page = ROOT / "docs" / "methods" / "t_gates.md"
    measure_cases(
        __doc__, measure, cases, [(1, 3e-3, 100)], ROOT / "results" / "true_t_exact.csv", (page, fill_in)
    )
