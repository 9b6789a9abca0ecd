"""Pack primitives into batches that run at once, keeping the order of those that do not commute."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from hgp_stim.codes.css import CssCode
from hgp_stim.codes.product import HgpCode
from hgp_stim.compiler.gates.primitives import AXES, axes_of
from hgp_stim.gadgets.products import lines_of
from hgp_stim.gadgets.sharing import can_share
from hgp_stim.gadgets.steps import Block, Line
from hgp_stim.programs.statements import Gate

# How many batches are tried at each end of a gate's range, so that the cost stays linear.
_SEARCH_DEPTH = 32


@dataclass
class Batch:
    """Commuting gates on disjoint lines, or one whole-block gate."""

    gates: list[Gate] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)


@dataclass
class _History:
    """For one qubit: the axis of its latest gates, their last batch, and the last batch before them."""

    axis: str = ""
    latest: int = -1
    earlier: int = -1


def gate_lines(data: Sequence[Block], gate: Gate) -> list[Line]:
    axes = zip(gate.targets, AXES[gate.name], strict=True) if gate.targets else ()
    return [line for target, axis in axes for line in lines_of(data, axis, [target])]


def pack(code: CssCode, data: Sequence[Block], gates: Iterable[Gate]) -> list[Batch]:
    """Put each gate into the first batch that can take it."""
    batches: list[Batch] = []
    histories: dict[int, _History] = defaultdict(_History)
    for gate in gates:
        touched = []
        for qubit, axis in axes_of(code, gate):
            history = histories[qubit]
            if not axis or axis != history.axis:
                history.axis, history.earlier = axis, history.latest
            touched.append(history)
        lines = gate_lines(data, gate)
        allowed = range(max(history.earlier for history in touched) + 1, len(batches))
        tried = [*allowed[:_SEARCH_DEPTH], *allowed[_SEARCH_DEPTH:][-_SEARCH_DEPTH:]]
        at = next((at for at in tried if _fits(code, batches[at], gate, lines)), len(batches))
        if at == len(batches):
            batches.append(Batch())
        batches[at].gates.append(gate)
        batches[at].lines += lines
        for history in touched:
            history.latest = max(history.latest, at)
    return batches


def _fits(code: CssCode, batch: Batch, gate: Gate, lines: list[Line]) -> bool:
    if not lines or not batch.lines:
        return False
    # On a symmetric code SQRT_X is an S between two H-SWAPs, which would turn an S or a T beside it.
    phases = {AXES[other.name] for other in (gate, *batch.gates) if len(other.targets) == 1}
    return not (isinstance(code, HgpCode) and code.symmetric and len(phases) > 1) and can_share(
        lines, batch.lines
    )
