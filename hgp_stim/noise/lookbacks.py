"""Moving every lookback of a circuit when records come or go, without unrolling its loops."""

import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace

from hgp_stim.errors import InputError
from hgp_stim.noise.walk import Parts
from hgp_stim.stim_data.circuit_text import Instruction, Layer, Loop
from hgp_stim.stim_data.outcomes import with_lookbacks

#: Stands in for HERALDED_ERASE and its detectors. Its records, one a target, are those that come or go.
ERASE_MARK = "ERASE"
#: Of the iterations of a loop that look back past its start, each of which is written out.
MAX_PEELED = 10_000
_LOOKBACK = re.compile(r"rec\[-(\d+)\]")
Expansion = Callable[[Instruction], list[Instruction]]


def renumber(parts: Parts, adding: bool, expand: Expansion) -> Parts:
    """The parts with each mark replaced as `expand` says. Its records are new if `adding`, and else go.

    Raises `RecordIsRead` if one that goes is looked back to.
    """
    return _Renumbering(_RecordMap(parts, adding), adding, expand).parts(parts, 0, 0)


def deepest_lookback(parts: Parts, adding: bool = True) -> int:
    """How many records before their start the parts look back. Marks have records unless `adding`."""
    deepest = records = 0
    for part in parts:
        if isinstance(part, Loop):
            deepest = max(deepest, deepest_lookback(part.body, adding) - records)
            records += part.count * _RecordMap(part.body, adding).old
            continue
        for op in part.instructions:
            deepest = max(deepest, max(map(int, _LOOKBACK.findall(op.targets)), default=0) - records)
            records += _sizes(op, adding)[0]
    return deepest


def marked_records(op: Instruction) -> int:
    return op.targets.count(" ") + 1 if op.name == ERASE_MARK else 0


class RecordIsRead(Exception):
    """A record cannot go, since an instruction looks back to it."""


class _RecordMap:
    """From the old index of each record to its new one, as stretches: plain, dropped, or a loop."""

    def __init__(self, parts: Parts, adding: bool) -> None:
        self.old = self.new = 0
        self.starts: list[int] = []
        self.stretches: list[tuple[int | None, _RecordMap | None]] = []
        for part in parts:
            if isinstance(part, Loop):
                body = _RecordMap(part.body, adding)
                self._append(part.count * body.old, part.count * body.new, body)
            else:
                for op in part.instructions:
                    self._append(*_sizes(op, adding), None)

    def _append(self, old: int, new: int, body: "_RecordMap | None") -> None:
        if old:
            self.starts.append(self.old)
            self.stretches.append((self.new if new else None, body))
        self.old, self.new = self.old + old, self.new + new

    def __getitem__(self, record: int) -> int:
        if record < 0:  # Of an earlier part of the circuit, which has no heralds.
            return record
        at = bisect_right(self.starts, record) - 1
        (start, body), offset = self.stretches[at], record - self.starts[at]
        if start is None:
            raise RecordIsRead
        return start + (offset if body is None else offset // body.old * body.new + body[offset % body.old])


def _sizes(op: Instruction, adding: bool) -> tuple[int, int]:
    """The number of the instruction's records before the change, and after it."""
    if flags := marked_records(op):
        return (0, flags) if adding else (flags, 0)
    return op.records, op.records


class _Renumbering:
    def __init__(self, records: _RecordMap, adding: bool, expand: Expansion) -> None:
        self.map, self.adding, self.expand = records, adding, expand

    def parts(self, parts: Parts, old: int, new: int) -> Parts:
        result: Parts = []
        for part in parts:
            if isinstance(part, Loop):
                body = _RecordMap(part.body, self.adding)
                result += self._loop(part, body, old, new)
                old, new = old + part.count * body.old, new + part.count * body.new
                continue
            ops = []
            for op in part.instructions:
                if op.name == ERASE_MARK:
                    ops += self.expand(op)
                else:
                    ops.append(self._moved(op, old, new))
                before, after = _sizes(op, self.adding)
                old, new = old + before, new + after
            result.append(Layer(ops, part.tag))
        return result

    def _moved(self, op: Instruction, old: int, new: int) -> Instruction:
        def move(back: int) -> int:
            return new - self.map[old - back]

        if op.name == "SHIFT_COORDS":
            return replace(op, suffix=with_lookbacks(op.suffix, move))
        if "rec" not in op.targets:
            return op
        return Instruction(
            op.name, _LOOKBACK.sub(lambda m: f"rec[-{move(int(m[1]))}]", op.targets), op.suffix
        )

    def _loop(self, loop: Loop, body: _RecordMap, old: int, new: int) -> Parts:
        """Iterations that look back past the loop's start may differ from the rest, and are then peeled."""
        reach = deepest_lookback(loop.body, self.adding)
        early = -(-reach // body.old) if body.old else loop.count * bool(reach and body.new)
        if (early := min(early, loop.count - 1)) > MAX_PEELED:
            raise InputError(
                f"{early:,} iterations of a REPEAT block look back past its start, so heralds would unroll "
                f"it; the limit is {MAX_PEELED:,}"
            )
        runs: list[Loop] = []
        for turn in range(early + 1):
            count = 1 if turn < early else loop.count - early
            written = self.parts(loop.body, old + turn * body.old, new + turn * body.new)
            if runs and runs[-1].body == written:
                runs[-1].count += count
            else:
                runs.append(Loop(count, written, loop.tag))
        return [part for run in runs for part in (run.body if run.count == 1 < len(runs) else [run])]
