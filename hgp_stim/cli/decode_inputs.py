"""The files that `decode` reads side by side: records with sweep bits, or events with true flips."""

import argparse
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import stim

from hgp_stim.errors import InputError
from hgp_stim.files.record_files.layout import Layout, record_format
from hgp_stim.files.record_files.reader import RecordReader
from hgp_stim.shots import Packed, pack, unpack

# How much of a dets file is searched for the name of a detector.
_HEAD_BYTES = 1 << 20


class Shots:
    """Batches of `--in`, each with the same shots of its companion: sweep bits, true flips or None."""

    def __init__(
        self,
        args: argparse.Namespace,
        source: stim.Circuit | stim.DetectorErrorModel,
        files: contextlib.ExitStack,
    ) -> None:
        in_format = record_format(args.records, args.in_format, reading=True)
        self._appended: bool = args.appended_observables
        self.are_events = bool(
            args.events
            or args.obs_in
            or self._appended
            or isinstance(source, stim.DetectorErrorModel)
            or (in_format == "dets" and _names_detectors(Path(args.records)))
        )
        if args.sweep and self.are_events:
            raise InputError("--sweep goes with measurement records; detection events already allow for it")
        layout = self._layout(source, in_format)
        self._main = files.enter_context(RecordReader(args.records, layout, in_format))
        self._other = None
        if args.sweep:
            layout = Layout(
                source.num_sweep_bits, needs=f"the circuit has {source.num_sweep_bits} sweep bits"
            )
            self._other = files.enter_context(RecordReader(args.sweep, layout, args.sweep_format))
        elif args.obs_in:
            count = source.num_observables
            layout = Layout(observables=count, needs=f"there are {count} observables")
            self._other = files.enter_context(RecordReader(args.obs_in, layout, args.obs_in_format))
        self.have_companion = self._appended or self._other is not None
        self.total = self._main.total
        self.notes: list[str] = []
        if self._other and self.total and self._other.total not in (None, self.total):
            raise self._unequal(self._other, more=(self._other.total or 0) > self.total)

    def _layout(self, source: stim.Circuit | stim.DetectorErrorModel, in_format: str) -> Layout:
        detectors, observables = source.num_detectors, source.num_observables
        lookalikes = [
            (detectors + observables, "if these are events and then true flips, give --appended-observables"),
            (detectors, "if these are detection events alone, give --events"),
        ]
        if not self.are_events:
            return Layout(source.num_measurements, lookalikes=tuple(lookalikes))
        if isinstance(source, stim.Circuit):
            lookalikes.append((source.num_measurements, "if these are measurements, leave out --events"))
        needs = f"there are {detectors} detectors" + f" and {observables} observables" * self._appended
        # stim writes the flips into a dets file unasked, and there they cannot be taken for events.
        flips = observables if self._appended or in_format == "dets" else 0
        return Layout(0, detectors, flips, needs, tuple(lookalikes))

    def __iter__(self) -> Iterator[tuple[Packed, Packed | None]]:
        layout = self._main.layout
        for data in self._main.batches():
            companion = None
            if layout.observables:
                bits = unpack(data, layout.width)
                data, flips = pack(bits[:, : layout.detectors]), pack(bits[:, layout.detectors :])
                if self._appended:
                    companion = flips
                elif flips.any() and not self._other:
                    self.notes = [f"{self._main.name} holds true flips: --appended-observables counts errors"]
            if self._other and len(companion := self._other.take(len(data))) < len(data):
                raise self._unequal(self._other, more=False)
            yield data, companion
        if self._other and len(self._other.take(1)):
            raise self._unequal(self._other, more=True)

    def _unequal(self, other: RecordReader, more: bool) -> InputError:
        return InputError(f"{other.name} has {'more' if more else 'fewer'} shots than {self._main.name}")


def _names_detectors(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return re.search(rb"^shot[ L0-9]* D[0-9]", stream.read(_HEAD_BYTES), re.M) is not None
