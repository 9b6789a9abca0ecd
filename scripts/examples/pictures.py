"""Draw the pictures of the manual: python -m scripts.examples.pictures [--out docs/images]"""

import argparse
from pathlib import Path

import hgp_stim
from hgp_stim.plots.save import save_figure
from scripts import ROOT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "images")
    folder = parser.parse_args().out
    code = hgp_stim.load_code("sym-98-32-3")
    parallel = "CZ L3.3 R3.3; CZ L5.5 R5.5; CZ L6.6 R6.6"
    cyclic = hgp_stim.load_code("cyclic-98-18-4")
    tile = hgp_stim.compile_program(cyclic, "CZ 0 9 3 10 6 11 0 11", synthesis="layers")
    computation = "H 0; CX 0 1 1 2 2 3 3 18 18 19; CZ_S 1; MPP Z0*Z19; CX rec[-1] 3; T 3"
    figures = {
        "tile": hgp_stim.draw_tile(tile, 0),
        "timeline": hgp_stim.draw_timeline(
            hgp_stim.compile_program(cyclic, computation, blocks=2, t_as_s=True)
        ),
        "round_robin": hgp_stim.draw_program(code, "CZ L3.3 R5.6", order="paper"),
        "overview": hgp_stim.draw_code(code),
        "parallel": hgp_stim.draw_program(code, parallel, order="paper"),
        "injection": hgp_stim.draw_program(code, "S L3.3", order="paper"),
    }
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.png", dpi=100)
        print(f"wrote {folder / name}.png")


if __name__ == "__main__":
    main()
