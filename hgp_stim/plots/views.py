"""Which picture goes into which kind of file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hgp_stim.codes.catalog import CodeSource, as_code, as_product
from hgp_stim.codes.product import HgpCode
from hgp_stim.disk.output import write_atomically
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import build_experiment
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.experiments.writing import compile_experiment
from hgp_stim.plots import code_pictures
from hgp_stim.plots.gate_pictures import MAX_PANELS, draw_schedule, draw_tile
from hgp_stim.plots.save import figure_format, save_figure
from hgp_stim.plots.stim_diagrams import DEFAULT_TICKS, crumble_page, timeslice_svg
from hgp_stim.plots.timelines import draw_timeline
from hgp_stim.programs.parsing import ProgramSource

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: What each view can be given, beyond the code.
VIEWS = {
    "overview": ("check", "logical"),
    "sectors": (),
    "check": ("check",),
    "logical": ("logical",),
    "twin": (),
    "sibling": (),
    "steps": ("program", "steps"),
    "tile": ("program", "tile"),
    "timeline": ("program",),
    "timeslice": ("program", "ticks", "p"),
    "crumble": ("program",),
}
_SUFFIXES = {"timeslice": ".svg", "crumble": ".html"}


def write_picture(
    code: CodeSource,
    path: str | Path,
    view: str | None = None,
    *,
    program: ProgramSource | None = None,
    options: CircuitOptions | None = None,
    check: str | None = None,
    logical: str | int | None = None,
    steps: range | None = None,
    ticks: range | None = None,
    p: float | None = None,
    tile: int | None = None,
) -> list[str]:
    """What `hgp-stim draw` does: write one view to a file.

    Args:
        code: The code.
        path: A .png, .svg or .pdf file; .svg for "timeslice", and .html for "crumble".
        view: "overview", "sectors", "check", "logical", "twin", "sibling", "steps", "tile", "timeline",
            "timeslice" or "crumble". By default the other arguments choose.
        program: The program of a view that draws one.
        options: Its circuit options.
        check: As for `draw_check`.
        logical: As for `draw_logical`.
        steps: As for `draw_schedule`.
        ticks: As for `timeslice_svg`.
        p: The noise strength, for "timeslice".
        tile: As the index of `draw_tile`.

    Returns:
        Warnings about the program or about what was left out.

    Raises:
        InputError: The view is unknown, lacks an argument, has no use for one, or does not fit the path.

    >>> write_picture(HgpCode([[1, 1]]), "code.svg", "sectors")
    []
    """
    code = as_code(code)
    suffix, options = Path(path).suffix.lower(), options or CircuitOptions()
    chosen = view is not None or steps is not None
    of_program = "steps" if tile is None else "tile"
    view = view or ("crumble" if suffix == ".html" else "overview" if program is None else of_program)
    _check_request(
        view, program=program, check=check, logical=logical, steps=steps, ticks=ticks, p=p, tile=tile
    )
    if view in _SUFFIXES:
        if suffix != _SUFFIXES[view]:
            raise InputError(f"the {view} view is written as {_SUFFIXES[view]}: end {path} in that")
        experiment = build_experiment(code, "IDLE 1" if program is None else program, options)
        circuit, warnings = experiment.noisy(p), list(experiment.warnings)
        write_atomically(path, crumble_page(circuit) if view == "crumble" else timeslice_svg(circuit, ticks))
        if view == "timeslice" and ticks is None and circuit.num_ticks > DEFAULT_TICKS:
            warnings.append(f"drew {DEFAULT_TICKS} of {circuit.num_ticks} layers; choose others with --ticks")
        return warnings
    figure_format(path)
    if "program" not in VIEWS[view]:
        save_figure(_code_figure(as_product(code, f"the {view} view"), view, check, logical), path)
        return []
    if program is None:
        raise InputError(f"the {view} view draws a program: give `program=`")
    schedule = compile_experiment(options.parse(code, program), options).schedule
    warnings, long = list(schedule.warnings), len(schedule.steps) > MAX_PANELS
    if view == "tile":
        save_figure(draw_tile(schedule, tile or 0), path)
    elif view == "timeline" or (long and not chosen):
        save_figure(draw_timeline(schedule), path)
    else:
        save_figure(draw_schedule(schedule, steps), path)
        if steps is None and long:
            warnings.append(
                f"drew {MAX_PANELS} of {len(schedule.steps)} time steps; choose others with --steps"
            )
    return warnings


def _check_request(view: str, **given: object) -> None:
    if view not in VIEWS:
        raise InputError(f"there is no view {view!r}; choose from {', '.join(VIEWS)}")
    for name, value in given.items():
        if value is not None and name not in VIEWS[view]:
            users = " or ".join(f'`view="{other}"`' for other, names in VIEWS.items() if name in names)
            raise InputError(f"the {view} view has no use for `{name}=`; drop it, or use {users}")


def _code_figure(code: HgpCode, view: str, check: str | None, logical: str | int | None) -> Figure:
    if view == "overview":
        return code_pictures.draw_code(code, check=check, logical=logical)
    if view == "sectors":
        ax = code_pictures.draw_sectors(code)
    elif view == "check":
        ax = code_pictures.draw_check(code, check)
    elif view == "logical":
        ax = code_pictures.draw_logical(code, logical)
    else:
        ax = code_pictures.draw_partition(code, view)
    return ax.figure.figure
