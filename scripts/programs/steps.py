"""Gates on the cyclic codes at the default and at a forced number of steps to a round.

Adds to results/steps.csv, draws results/steps.png, and renews the tables of docs/computations.md.
"""

import sinter

import hgp_stim
from hgp_stim.disk.output import write_atomically
from scripts import ROOT
from scripts.common.markdown_tables import renew, table
from scripts.common.panels import grid
from scripts.common.programs import random_cz_layer
from scripts.common.rates import FACTOR, rate, rate_text
from scripts.programs.study import NOISE
from scripts.results.tasks import results_folder, script_parser

_WAYS = {"default": {"synthesis": "layers"}, "2 steps a round": {"steps_per_round": 2}}
_REFERENCE_P, _MAX_ERRORS = 3e-3, 150
#: The code, the operation, the values of p, and the effort.
_CASES = [
    ("cyclic-450-32-8", "CZ layer", (_REFERENCE_P,), 5),
    ("cyclic-98-18-4", "CZ", (2e-3, 3e-3, 4e-3, 5e-3, 6e-3, 8e-3, 1e-2), 1),
    ("cyclic-450-32-8", "CZ", (_REFERENCE_P,), 6),
    ("cyclic-450-32-8", "CZ", (4e-3, 5e-3, 6e-3, 8e-3, 1e-2), 1),
    ("cyclic-882-50-10", "CZ", (6e-3, 8e-3), 3),
]
_QUICK_CASES = [("toric-3", "CZ", (_REFERENCE_P, 1e-2), 1)]


def collect(cases, path, seconds, processes):
    codes = {name: hgp_stim.load_code(name) for name, *_ in cases}
    for name, operation, ps, effort in cases:
        code = codes[name]
        program = f"CZ 0 {code.k // 2}" if operation == "CZ" else random_cz_layer(code.k, 0)
        for way, options in _WAYS.items():
            tasks = hgp_stim.make_tasks(code, program, ps, noise=NOISE, **options)
            for task in tasks:
                task.json_metadata |= {"operation": operation, "way": way}
            limits = {"max_errors": _MAX_ERRORS, "max_task_seconds": seconds * effort}
            hgp_stim.collect(tasks, path, processes=processes, **limits)
    hgp_stim.combine_rows(path)


def text(rows: list[sinter.TaskStats]) -> str:
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for row in sorted(rows, key=lambda row: (row.json_metadata["operation"], row.json_metadata["n"])):
        if (facts := row.json_metadata)["p"] == _REFERENCE_P:
            own = cells.setdefault((facts["operation"], f"`{facts['code']}`"), {})
            own[facts["way"]] = f"{rate_text(rate(row))}; {facts['rounds']}"
    lines = [[*key, *(own.get(way, "") for way in _WAYS)] for key, own in cells.items()]
    return table([f"fails at p = {_REFERENCE_P:g}; rounds", "code", *_WAYS], lines)


def figure(rows: list[sinter.TaskStats]):
    whole, axes = grid(len(_WAYS), columns=2, height=4.8)
    for ax, way in zip(axes, _WAYS, strict=True):
        own = [
            row for row in rows if (row.json_metadata["operation"], row.json_metadata["way"]) == ("CZ", way)
        ]
        hgp_stim.plot_error_rates(own, ax, group=["code"], likelihood_factor=FACTOR, title=f"one CZ, {way}")
    return whole


def main() -> None:
    parser = script_parser(__doc__)
    parser.add_argument(
        "--seconds", type=float, default=8, help="for a task of effort 1; 0 only draws (default: 8)"
    )
    parser.add_argument("--processes", type=int, help="default: every core")
    args = parser.parse_args()
    folder = results_folder(args)
    if args.seconds:
        cases, seconds = (_QUICK_CASES, 0.05) if args.quick else (_CASES, args.seconds)
        collect(cases, folder / "steps.csv", seconds, args.processes)
    rows = list(hgp_stim.read_stats(folder / "steps.csv"))
    hgp_stim.save_figure(figure(rows), folder / "steps.png", dpi=100)
    if args.quick or args.out:
        print(text(rows))
    else:
        page = ROOT / "docs" / "computations.md"
        write_atomically(page, renew(page.read_text(encoding="utf-8"), {"steps": text(rows)}))


if __name__ == "__main__":
    main()
