"""The files that `decode` reads side by side: records, heralds and sweep bits, or events and flips."""

import argparse
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import stim

from hgp_stim.errors import InputError
from hgp_stim.files.record_files.layout import RecordLayout, record_format
from hgp_stim.files.record_files.reader import RecordReader
from hgp_stim.noise.heralds import has_heralds, herald_mask, merge_heralds
from hgp_stim.stim_data.shots import Packed, pack, unpack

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
        if args.heralds and self.are_events:
            raise InputError(
                "--heralds goes with measurement records; among detection events, flags are detectors"
            )
        self._flagged = (
            herald_mask(source) if not self.are_events and has_heralds(source) else np.zeros(0, np.bool_)
        )
        self._source, self._heralds, self._other = source, None, None
        layout, flags = self._layout(source, in_format), int(self._flagged.sum())
        if args.heralds:
            if not flags:
                raise InputError("the circuit has no heralds for --heralds to fill; give --erasure")
            needs = f"the circuit has {flags} heralds, one for each qubit of each two-qubit gate"
            self._heralds = files.enter_context(
                RecordReader(args.heralds, RecordLayout(flags, needs=needs), args.heralds_format)
            )
            merged = layout.width, "these hold the heralds already, so leave out --heralds"
            layout = RecordLayout(layout.width - flags, lookalikes=(merged,))
        self._main = files.enter_context(RecordReader(args.records, layout, in_format))
        if args.sweep:
            layout = RecordLayout(
                source.num_sweep_bits, needs=f"the circuit has {source.num_sweep_bits} sweep bits"
            )
            self._other = files.enter_context(RecordReader(args.sweep, layout, args.sweep_format))
        elif args.obs_in:
            count = source.num_observables
            layout = RecordLayout(observables=count, needs=f"there are {count} observables")
            self._other = files.enter_context(RecordReader(args.obs_in, layout, args.obs_in_format))
        self.have_companion = self._appended or self._other is not None
        self.total = self._main.total
        self.notes: list[str] = []
        for other in filter(None, (self._heralds, self._other)):
            if self.total and other.total not in (None, self.total):
                raise self._unequal(other, more=(other.total or 0) > self.total)

    def _layout(self, source: stim.Circuit | stim.DetectorErrorModel, in_format: str) -> RecordLayout:
        detectors, observables = source.num_detectors, source.num_observables
        lookalikes = [
            (detectors + observables, "if these are events and then true flips, give --appended-observables"),
            (detectors, "if these are detection events alone, give --events"),
        ]
        if not self.are_events:
            width, flags = source.num_measurements, int(self._flagged.sum())
            needs = f"the circuit has {width} records: {width - flags} measurements and {flags} heralds"
            if flags:
                lookalikes.insert(0, (width - flags, "give the erasure flags with --heralds"))
            else:
                needs = f"the circuit has {width} measurements"
            if in_format == "dets":
                needs += "; if these are detection events, give --events"
            return RecordLayout(width, needs=needs, lookalikes=tuple(lookalikes))
        if isinstance(source, stim.Circuit):
            lookalikes.append((source.num_measurements, "if these are measurements, leave out --events"))
        needs = f"there are {detectors} detectors" + f" and {observables} observables" * self._appended
        # stim writes the flips into a dets file unasked, and there they cannot be taken for events.
        flips = observables if self._appended or in_format == "dets" else 0
        return RecordLayout(0, detectors, flips, needs, tuple(lookalikes))

    def __iter__(self) -> Iterator[tuple[Packed, Packed | None]]:
        layout, any_ones = self._main.layout, False
        for data in self._main.batches():
            companion, any_ones = None, any_ones or bool(data.any())
            if layout.observables:
                bits = unpack(data, layout.width)
                data, flips = pack(bits[:, : layout.detectors]), pack(bits[:, layout.detectors :])
                if self._appended:
                    companion = flips
                elif flips.any() and not self._other:
                    self.notes = [f"{self._main.name} holds true flips: --appended-observables counts errors"]
            if self._heralds:
                flags = unpack(self._beside(self._heralds, len(data)), self._heralds.layout.width)
                data = pack(merge_heralds(self._flagged, unpack(data, layout.width), flags))
            yield data, self._beside(self._other, len(data)) if self._other else companion
        for other in filter(None, (self._heralds, self._other)):
            if len(other.take(1)):
                raise self._unequal(other, more=True)
        if not any_ones and self._main.format in ("dets", "hits"):
            self._refuse_if_events_differ()

    def _refuse_if_events_differ(self) -> None:
        """Shots that name no bit look the same as measurements and as events, and may mean other things."""
        if self.are_events or self._heralds or self._other:
            return
        zeros = np.zeros((1, self._source.num_measurements), np.bool_)
        if self._source.compile_m2d_converter().convert(measurements=zeros, append_observables=True).any():
            raise InputError(
                f"no shot of {self._main.name} names a bit. If they are shots without detection events, give "
                "--events; if they are measurements that are all 0, write them in the 01 format"
            )

    def _beside(self, other: RecordReader, shots: int) -> Packed:
        if len(rows := other.take(shots)) < shots:
            raise self._unequal(other, more=False)
        return rows

    def _unequal(self, other: RecordReader, more: bool) -> InputError:
        return InputError(f"{other.name} has {'more' if more else 'fewer'} shots than {self._main.name}")


def _names_detectors(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return re.search(rb"^shot\s+[DL][0-9]", stream.read(_HEAD_BYTES), re.M) is not None
