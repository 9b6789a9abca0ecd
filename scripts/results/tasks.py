"""The circuits and values of p behind results/. The scripts make_circuits, collect and plot share them."""

import argparse
import dataclasses
from collections.abc import Iterator
from pathlib import Path

import sinter

import hgp_stim
from scripts import ROOT

NOISE = "idle-per-round"
TRANSVERSAL = ("H_SWAP_TWIN", "CZ_S", "H_SWAP_SIBLING", "CZ_SIBLING")
GATES = (*TRANSVERSAL, "CZ", "XCX", "CX", "S injected")
IDLE, PAPER, PARALLEL, SERIAL, IN_BLOCK = "idle", "CZ paper", "parallel CZs", "serial CZs", "S in-block"


@dataclasses.dataclass(frozen=True)
class Plan:
    """What is measured on one code.

    `diagonal` are pivots of the diagonal logical qubits, with the gates' own first. Every curve is sampled at
    `ps`; idling and CZ at `more_ps` too, for slopes and crossings. Costs are compared at `reference_p`.
    `effort` gives more time to a code that is slower to decode.
    """

    diagonal: tuple[int, ...]
    ps: tuple[float, ...]
    more_ps: tuple[float, ...]
    reference_p: float
    effort: int = 1
    all_gates: bool = True


PLANS = {
    "sym-98-32-3": Plan((4, 3, 5, 6), (1e-4, 2e-4, 5e-4, 1e-3, 2e-3), (2e-5, 5e-5, 4e-3, 6e-3), 5e-4),
    "sym-98-18-4": Plan((4, 5, 6), (2e-4, 5e-4, 1e-3, 2e-3), (1e-4, 4e-3, 6e-3, 8e-3), 1e-3),
    "sym-200-18-5": Plan(
        (7, 8, 9), (1e-3, 2e-3, 3e-3, 4e-3), (4e-4, 7e-4, 1.4e-3, 5e-3, 6.5e-3, 8e-3), 2e-3, effort=2
    ),
    "sym-392-32-7": Plan((12,), (2e-3, 2.5e-3, 3e-3), (3.5e-3,), 2e-3, effort=20, all_gates=False),
}
QUICK_PLANS = {"toric-3": Plan((2,), (3e-3, 1e-2), (2e-2,), 1e-2)}


@dataclasses.dataclass(frozen=True)
class Series:
    """One curve. `name` is its `program` in the metadata."""

    code: hgp_stim.HgpCode
    name: str
    program: str
    ps: tuple[float, ...]
    options: hgp_stim.CircuitOptions
    decoder: str = "bposd"

    def experiment(self) -> hgp_stim.Experiment:
        return hgp_stim.build_experiment(self.code, self.program, self.options)

    def tasks(self) -> list[sinter.Task]:
        return hgp_stim.make_tasks(self.code, {self.name: self.program}, self.ps, self.decoder, self.options)


def weight(task: sinter.Task) -> int:
    """A task's share of the sampling: more where a table or a slope rests on it."""
    facts = task.json_metadata
    plan = (PLANS | QUICK_PLANS)[facts["code"]]
    if task.decoder != "bposd":
        return 1
    if not plan.all_gates:
        return round(plan.effort * plan.reference_p / facts["p"])
    if facts["p"] > plan.reference_p:
        return plan.effort
    if facts["program"] in (IDLE, "CZ"):
        return 6 * plan.effort
    return plan.effort * (3 if facts["p"] == plan.reference_p else 1)


def all_series(quick: bool) -> list[Series]:
    plans = QUICK_PLANS if quick else PLANS
    return [series for name, plan in plans.items() for series in _series_of(hgp_stim.load_code(name), plan)]


def _series_of(code: hgp_stim.HgpCode, plan: Plan) -> Iterator[Series]:
    def series(name: str, program: str, **options: str) -> Series:
        return Series(code, name, program, plan.ps, hgp_stim.CircuitOptions(noise=NOISE, **options))

    left, right = ([f"{sector}{pivot}.{pivot}" for pivot in plan.diagonal] for sector in "LR")
    czs = [f"CZ {a} {b}" for a, b in zip(left, right, strict=True)]
    cz = series("CZ", czs[0])
    rounds = cz.experiment().resources.rounds
    for main in (series(IDLE, f"IDLE {rounds}"), cz):
        yield dataclasses.replace(main, ps=tuple(sorted(plan.ps + plan.more_ps)))
        if plan.all_gates:
            # It fails far more often, so its curve is at lower p.
            lower = tuple(plan.reference_p / divisor for divisor in (10, 5, 2, 1))
            yield dataclasses.replace(main, decoder="reshape", ps=lower)
    if not plan.all_gates:
        return
    gates = [
        series(PAPER, czs[0], between="paper"),
        *(series(name, name) for name in TRANSVERSAL),
        series("XCX", f"XCX {left[0]} {right[0]}"),
        series("CX", f"CX {left[0]} {[*left, *right][1]}"),
        series("S injected", f"S {left[0]}"),
        series(IN_BLOCK, f"S {left[0]}", s_gate="in-block"),
        series(PARALLEL, "; ".join(czs)),
        # An idle of no rounds is a barrier.
        series(SERIAL, "; IDLE 0; ".join(czs)),
    ]
    yield from gates
    for length in sorted({gate.experiment().resources.rounds for gate in gates} - {rounds}):
        yield dataclasses.replace(series(f"IDLE {length}", f"IDLE {length}"), ps=(plan.reference_p,))


def script_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a trial on one small code, into out/quick")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder of results (default: results)")
    return parser


def results_folder(args: argparse.Namespace) -> Path:
    return args.out or ROOT / ("out/quick" if args.quick else "results")
