"""A compiled program, one panel for each time step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import ascii_lowercase
from typing import TYPE_CHECKING, NamedTuple, Unpack

import stim

from hgp_stim.codes.catalog import CodeSource
from hgp_stim.codes.css import Support
from hgp_stim.compiler.compilation import compile_program
from hgp_stim.compiler.keywords import takes_fields_of
from hgp_stim.compiler.options import GateChanges, GateOptions
from hgp_stim.compiler.schedule import Fork, Rounds, Schedule
from hgp_stim.errors import InputError
from hgp_stim.gadgets.steps import Block, Op, Piece, Step
from hgp_stim.plots.canvas import MARKED_PAIRS, ORANGE, PALETTE, SKY, YELLOW, Canvas, QubitGrids
from hgp_stim.programs.parsing import ProgramSource

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 36
_PAIR_GATES = {name for name, gate in stim.gate_data().items() if gate.is_two_qubit_gate}
_MAX_NAMED_GATES = 8


class _ShownStep(NamedTuple):
    step: Step
    condition: str = ""
    rounds_after: int = 0


@takes_fields_of(GateOptions)
def draw_program(
    code: CodeSource, program: ProgramSource, steps: range | None = None, **options: Unpack[GateChanges]
) -> Figure:
    """Compile a program, and draw a panel for each time step.

    Args:
        code: The code.
        program: Text, OpenQASM, a path, a `stim.Circuit`, a `stim.Tableau` or a `Program`.
        steps: The time steps to draw, as for `draw_schedule`.
        **options: The keywords of `compile_program`.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: As `compile_program` and `draw_schedule`.

    >>> import hgp_stim
    >>> len(draw_program(hgp_stim.HgpCode([[1, 1], [1, 1]]), "CZ L1.1 R1.1", order="paper").axes)
    2
    """
    return draw_schedule(compile_program(code, program, **options), steps)


def draw_schedule(schedule: Schedule, steps: range | None = None) -> Figure:
    """A panel for each time step of a compiled program.

    Args:
        schedule: From `compile_program`.
        steps: The time steps to draw; by default all, or the first 36 with a note that says so.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: The schedule has no such steps, or they are more than 36.

    >>> import hgp_stim
    >>> len(draw_schedule(compile_program(hgp_stim.HgpCode([[1, 1]]), "H_SWAP_TWIN"), range(1, 2)).axes)
    1
    """
    shown = _shown_steps(schedule)
    chosen = range(min(len(shown), MAX_PANELS)) if steps is None else steps
    _check_steps(chosen, len(shown))
    titles = [_title(index, shown[index]) for index in chosen]
    layout = _layout(schedule, schedule.blocks)
    figure, panels = layout.panels(len(chosen), title_lines=max(title.count("\n") + 1 for title in titles))
    for index, title, ax in zip(chosen, titles, panels, strict=True):
        _draw_ops(Canvas(layout, ax, title), shown[index].step)
    if steps is None and len(chosen) < len(shown):
        note = f"The first {len(chosen)} of {len(shown)} time steps: choose others with --steps"
        figure.suptitle(note, y=1, va="bottom", fontweight="bold")
    return figure


def draw_tile(schedule: Schedule, index: int) -> Figure:
    """A panel for each time step of one tile, alone.

    Args:
        schedule: From `compile_program`.
        index: The tile; they are counted from 0 as they begin.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: The schedule has no such tile.

    >>> import hgp_stim
    >>> code = hgp_stim.HgpCode([[1, 1], [1, 1]])
    >>> len(draw_tile(compile_program(code, "CZ 0 1; XCX 0 1", order="paper"), 1).axes)
    2
    """
    tiles: dict[int, list[tuple[int, Op]]] = {}
    for at, step in enumerate(schedule.steps):
        for op in _tiles(step):
            tiles.setdefault(id(op.tile), []).append((at, op))
    if not 0 <= index < len(tiles):
        raise InputError(f"the program has {len(tiles)} tiles, counted from 0; choose among those")
    ops = list(tiles.values())[index]
    # Only the one or two blocks that the tile joins are drawn, so their qubits are numbered anew.
    qubits = {qubit for _, op in ops for qubit in op.qubits}
    blocks = [block for block in schedule.blocks if not qubits.isdisjoint(block.qubits)]
    place = {qubit: at for at, qubit in enumerate(qubit for block in blocks for qubit in block.qubits)}
    layout = _layout(schedule, blocks)
    figure, panels = layout.panels(len(ops))
    for (at, op), ax in zip(ops, panels, strict=True):
        renumbered = tuple(place[qubit] for qubit in op.qubits)
        step = Step((replace(op, qubits=renumbered, label=f"tile {index}, of {op.label}"),))
        _draw_ops(Canvas(layout, ax, _title(at, _ShownStep(step))), step)
    return figure


def draw_step(schedule: Schedule, index: int, ax: Axes | None = None) -> Axes:
    r"""One time step: the two qubits of a physical gate share a colour, a number and an arc.

    Args:
        schedule: From `compile_program`.
        index: The time step, from 0.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The schedule has no such step.

    >>> import hgp_stim
    >>> draw_step(compile_program(hgp_stim.HgpCode([[1, 1]]), "CZ_S"), 0).get_title()
    'Step 0: CZ_S\n1 CZ, 2 S, 1 S†; then a round'
    """
    shown = _shown_steps(schedule)
    _check_steps(range(index, index + 1), len(shown))
    canvas = Canvas(_layout(schedule, schedule.blocks), ax, _title(index, shown[index]))
    _draw_ops(canvas, shown[index].step)
    return canvas.ax


def _check_steps(steps: range, count: int) -> None:
    if not count:
        raise InputError(
            'the program has no time steps of gates to draw; `view="timeslice"` shows its rounds'
        )
    if not steps or not all(0 <= end < count for end in (steps[0], steps[-1])):
        raise InputError(f"the program has time steps 0 to {count - 1}; choose among those")
    if len(steps) > MAX_PANELS:
        raise InputError(f"one picture holds at most {MAX_PANELS} time steps; choose fewer")


def _layout(schedule: Schedule, blocks: Sequence[Block]) -> QubitGrids:
    names = block_names(schedule) if len(schedule.blocks) > 1 else [""]
    return QubitGrids([(names[block.index], block.code) for block in blocks])


def block_names(schedule: Schedule) -> list[str]:
    """Each block by what it holds at the start."""
    data = len(schedule.first_data)
    names = ["data"] if data == 1 else [f"data {index}" for index in range(data)]
    return names + [f"ancilla {block.index}" for block in schedule.blocks[data:]]


def _shown_steps(schedule: Schedule) -> list[_ShownStep]:
    """The steps of `schedule.steps`, each with what decides if it runs and the rounds that follow."""

    def items() -> Iterator[tuple[Piece | Rounds, str]]:
        forks = (item for item in schedule.items if isinstance(item, Fork))
        asked = (f"{fork.condition.text('m{}'.format)} holds" if fork.condition else "" for fork in forks)
        condition = next(asked, "")
        for item in schedule.items:
            if isinstance(item, Fork):
                for branch in item.branches:
                    yield from ((inner, f"the correction {branch.label} is due") for inner in branch.items)
                condition = next(asked, "")
            else:
                yield item, condition

    shown: list[_ShownStep] = []
    for item, condition in items():
        if isinstance(item, Piece):
            shown += [_ShownStep(step, condition) for step in item.steps]
        elif shown:
            shown[-1] = shown[-1]._replace(rounds_after=shown[-1].rounds_after + item.count)
    return shown


def _pair_ops(step: Step) -> list[Op]:
    return [op for op in step.ops if op.name in _PAIR_GATES]


def _tiles(step: Step) -> list[Op]:
    return [op for op in step.ops if op.tile]


def _letters(position: int) -> str:
    repeats, letter = divmod(position, len(ascii_lowercase))
    return ascii_lowercase[letter] * (repeats + 1)


def _symbol(op: Op) -> str:
    return op.name.replace("_DAG", "†").replace("SQRT_", "√")


def _title(index: int, shown: _ShownStep) -> str:
    parallel = _tiles(shown.step)
    if len({op.label for op in parallel}) > 1:
        names = [f"{_letters(position)}: {op.label}" for position, op in enumerate(parallel)]
    else:
        names = list(dict.fromkeys(name for op in shown.step.ops for name in op.label.split("; ") if name))
    if len(names) > _MAX_NAMED_GATES:
        names[_MAX_NAMED_GATES - 1 :] = [f"and {len(names) - _MAX_NAMED_GATES + 1} more"]
    counts: Counter[str] = Counter()
    for op in shown.step.ops:
        counts[_symbol(op)] += len(op.qubits) // (1 + (op.name in _PAIR_GATES))
    physical = ", ".join(f"{count} {name}" for name, count in counts.items())
    if any(not op.tile and len(op.qubits) > 2 * MARKED_PAIRS for op in _pair_ops(shown.step)):
        physical += f" ({MARKED_PAIRS} pairs marked)"
    rounds = {0: "", 1: "; then a round"}.get(shown.rounds_after, f"; then {shown.rounds_after} rounds")
    lines = [f"Step {index}" + (f": {names[0]}" if len(names) == 1 else "")]
    lines += ["    ".join(names[at : at + 2]) for at in range(0, len(names), 2) if len(names) > 1]
    lines += [f"only if {shown.condition}"] if shown.condition else []
    return "\n".join([*lines, physical + rounds])


def _pairs(op: Op) -> list[Support]:
    return sorted(zip(op.qubits[::2], op.qubits[1::2], strict=True), key=min)


def _draw_ops(canvas: Canvas, step: Step) -> None:
    parallel = _tiles(step)
    for op in step.ops:
        if op.name not in _PAIR_GATES:
            colour = YELLOW if op.name.endswith("_DAG") else ORANGE if op.name.startswith("M") else SKY
            canvas.fill(op.qubits, colour, _symbol(op), name=op.name)
        elif op not in parallel:
            canvas.mark_some_pairs(_pairs(op))
    for position, op in enumerate(parallel):
        letter = _letters(position) if len(parallel) > 1 else ""
        for number, pair in enumerate(_pairs(op)):
            colour = PALETTE[(position if letter else number) % len(PALETTE)]
            canvas.join([pair], colour, faint=bool(letter))
            canvas.fill(pair, colour, f"{letter}{number + 1}", name=f"pair-{letter}{number + 1}")
        if op.name == "CX":
            canvas.ring(op.qubits[1::2])
