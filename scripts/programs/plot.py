"""Draw the figures of the whole programs, and renew the tables of docs/computations.md.

With --quick or --out, the tables go to computations.md beside the figures, and the manual is left alone.
"""

import sys
from pathlib import Path

import sinter

import hgp_stim
from hgp_stim.disk.output import write_atomically
from scripts import ROOT
from scripts.common.markdown_tables import renew
from scripts.common.rates import effort_text
from scripts.programs import STUDIES
from scripts.programs.study import Panels, panels_of
from scripts.results.tasks import results_folder, script_parser

PAGE = ROOT / "docs" / "computations.md"


def collected(folder: Path, quick: bool = False) -> dict[str, Panels]:
    """The rows of each study that has any."""
    points = [*hgp_stim.read_stats(folder / "programs.csv")]
    points += hgp_stim.read_estimates(*folder.glob("programs.jsonl"))
    found = {name: panels_of(points, name, study.curves(quick)) for name, study in STUDIES.items()}
    return {name: panels for name, panels in found.items() if panels}


def texts(studies: dict[str, Panels]) -> dict[str, str]:
    curves = [curve for panels in studies.values() for lines in panels.values() for curve in lines.values()]
    effort = effort_text(
        [row for curve in curves for row in curve.values() if isinstance(row, sinter.TaskStats)]
    )
    return {"effort": effort} | {name: STUDIES[name].text(panels) for name, panels in studies.items()}


def main() -> None:
    args = script_parser(__doc__).parse_args()
    folder = results_folder(args)
    studies = collected(folder, args.quick)
    for name, panels in studies.items():
        hgp_stim.save_figure(STUDIES[name].figure(panels), folder / f"{name}.png", dpi=100)
    if args.quick or args.out:
        write_atomically(folder / PAGE.name, "\n\n".join(texts(studies).values()) + "\n")
    else:
        write_atomically(PAGE, renew(PAGE.read_text(encoding="utf-8"), texts(studies)))
    print(f"wrote the figures to {folder}")


if __name__ == "__main__":
    try:
        main()
    except hgp_stim.InputError as error:
        sys.exit(f"error: {error}")
