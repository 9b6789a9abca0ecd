"""Which lines can be in round robins at the same time (section 4.3)."""

from collections.abc import Iterable, Sequence

from hgp_stim.gadgets.steps import Line


def can_share(lines: Sequence[Line], busy: Iterable[Line]) -> bool:
    """Whether a gate on `lines` may join the gates on `busy`."""
    return not any(_clash(line, other) for other in busy for line in lines)


def _clash(line: Line, other: Line) -> bool:
    if line.block.index != other.block.index:
        return False
    if not set(line.logical.line(line.basis)).isdisjoint(other.logical.line(other.basis)):
        return True
    # An X line dresses the Z checks of its row, which alone would see an X error where that row
    # crosses a Z line of the same sector; likewise with X and Z exchanged.
    a, b = line.logical, other.logical
    return line.basis != other.basis and a.sector == b.sector and (a.row == b.row or a.column == b.column)
