"""Rewriting a circuit layer by layer as if its loops were unrolled, at the cost of a few iterations."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from hgp_stim.stim_data.circuit_text import Layer, Loop, each_layer

Parts = list[Layer | Loop]
State = TypeVar("State", bound=Hashable)


def walk(
    parts: Parts, step: Callable[[Layer, str | None, State], tuple[Layer, State]], state: State
) -> tuple[Parts, State]:
    """The parts with each layer replaced as `step` says, and the state that it ends in.

    `step` takes a layer, the tag of the TICK that closes it, and the state. That TICK is a later part's
    where the edge of a loop cuts the layer. A loop stays whole if all its iterations come out alike; those
    that differ are peeled off. The state must settle when a loop's body is repeated.

    >>> from hgp_stim.stim_data.circuit_text import join_layers, split_layers
    >>> def drop_first(layer, closing, seen):
    ...     return layer if seen else Layer(), True
    >>> print(join_layers(walk(split_layers("REPEAT 9 {\\nH 0\\n}"), drop_first, False)[0]))
    REPEAT 8 {
        H 0
    }
    """
    return _Walk(step).parts(parts, None, state)


class _Walk(Generic[State]):
    def __init__(self, step: Callable[[Layer, str | None, State], tuple[Layer, State]]) -> None:
        self.step = step
        # Without this, each level of nesting would double the work.
        self.known: dict[tuple[int, str | None, State], tuple[Parts, State]] = {}

    def parts(self, parts: Parts, closing: str | None, state: State) -> tuple[Parts, State]:
        closings = [closing]
        for part in reversed(parts[1:]):
            closings.append(_first_tag([part], closings[-1]))
        result: Parts = []
        for part, later in zip(parts, reversed(closings), strict=False):
            if isinstance(part, Loop):
                peeled, state = self.loop(part, later, state)
                result += peeled
            else:
                layer, state = self.step(part, later if part.tag is None else part.tag, state)
                result.append(layer)
        return result, state

    def loop(self, loop: Loop, closing: str | None, state: State) -> tuple[Parts, State]:
        runs: list[Loop] = []
        left = loop.count
        while left:
            key = (id(loop), closing if left == 1 else _first_tag(loop.body, closing), state)
            if key not in self.known:
                self.known[key] = self.parts(loop.body, key[1], state)
            body, after = self.known[key]
            count = max(1, left - 1) if after == state else 1
            if runs and runs[-1].body == body:
                runs[-1].count += count
            else:
                runs.append(Loop(count, body, loop.tag))
            left, state = left - count, after
        if len(runs) == 1:
            return [runs[0]], state
        return [part for run in runs for part in (run.body if run.count == 1 else [run])], state


def _first_tag(parts: Parts, default: str | None) -> str | None:
    return next((layer.tag for layer, _ in each_layer(parts) if layer.tag is not None), default)
