"""Draw the figures in results/ from its statistics, and renew the tables of docs/results.md.

With --quick or --out, the tables go to tables.md beside the figures, and the manual is left alone.
"""

import sys

import hgp_stim
from hgp_stim.disk.output import write_atomically
from scripts import ROOT
from scripts.results.data import Results
from scripts.results.figures import FIGURES
from scripts.results.tables import TABLES, fill_in
from scripts.results.tasks import results_folder, script_parser


def main() -> None:
    parser = script_parser(__doc__)
    parser.add_argument("--only", choices=[draw.__name__ for draw in FIGURES], help="draw just this figure")
    args = parser.parse_args()
    folder = results_folder(args)
    results = Results(folder)
    for draw in FIGURES:
        if args.only in (None, draw.__name__):
            hgp_stim.save_figure(draw(results), folder / f"{draw.__name__}.png", dpi=100)
    if args.quick or args.out:
        write_atomically(folder / "tables.md", "".join(f"{table(results)}\n\n" for table in TABLES))
    else:
        page = ROOT / "docs" / "results.md"
        write_atomically(page, fill_in(page.read_text(encoding="utf-8"), results))
    print(f"wrote the figures to {folder}")


if __name__ == "__main__":
    try:
        main()
    except hgp_stim.InputError as error:
        sys.exit(f"error: {error}")
