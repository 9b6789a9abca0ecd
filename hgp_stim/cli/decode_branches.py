"""`decode` for a run of segments, whose shots differ by the branches that ran."""

import argparse
import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hgp_stim.decoders.records.misfit import FAR
from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.errors import InputError, warn
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.experiments.segments import write_segments
from hgp_stim.experiments.writing import compile_experiment
from hgp_stim.files.record_files.layout import RECORD_FORMATS, RecordLayout
from hgp_stim.files.record_files.reader import RecordReader
from hgp_stim.files.record_files.uneven import UnevenReader
from hgp_stim.files.record_files.writer import record_writer
from hgp_stim.noise.models import scale_for
from hgp_stim.programs.program import Program
from hgp_stim.progress import Progress
from hgp_stim.simulation.device_runs import DecodedShots, SegmentsDecoder
from hgp_stim.stim_data.shots import Bits, Packed, unpack

# Each path of a batch sets up a decoder, so a batch is as large as memory easily allows: 256 MB.
_BATCH_BITS, _MOST_SHOTS = 2**31, 2**20
# A fault fires several detectors at once, so fewer events than this say little of their rate.
_FEWEST_EVENTS = 200
_NOT_FOR_SEGMENTS = (
    *("circuit", "dem", "events", "obs_in", "appended_observables", "heralds", "sweep"),
    *("postselect", "min_confidence", "confidence_out"),
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--branches", metavar="FILE", help="for segments: a bit for each branch and IF, 1 if it ran"
    )
    parser.add_argument(
        "--branches-out", metavar="FILE", help="write the branches that the decoder would run"
    )
    for flag in ("branches", "branches-out"):
        parser.add_argument(f"--{flag}-format", choices=RECORD_FORMATS, help="default: the file's ending")


def run(args: argparse.Namespace, program: Program, options: CircuitOptions) -> int:
    decoder = _decoder(args, program, options)
    totals, measurements = _Totals(decoder.labels), len(program.measurements)
    with contextlib.ExitStack() as stack:
        readers = _readers(args, decoder, stack)
        write, write_branches = (
            file and stack.enter_context(record_writer(file, RecordLayout(width), file_format))
            for file, width, file_format in (
                (args.out, measurements, args.out_format),
                (args.branches_out, len(decoder.labels), args.branches_out_format),
            )
        )
        progress, warning = stack.enter_context(Progress()), None
        for records, ran in _batches(decoder, *readers):
            outcomes, decisions = np.zeros((len(ran), measurements), np.bool_), np.zeros_like(ran)
            for part in decoder.decode(records, ran):
                outcomes[part.shots], decisions[part.shots] = part.outcomes, part.decisions
                totals.add(part, ran[part.shots])
                # Misread data decodes slowly, so say so at once.
                if not warning and (warning := totals.misfit()):
                    progress.clear()
                    warn(warning)
                progress.show(f"{totals.shots:,} shots decoded, on {len(totals.paths):,} paths")
            for writer, bits in ((write, outcomes), (write_branches, decisions)):
                if writer:
                    writer(bits)
    print(json.dumps(totals.summary()) if args.json else totals)
    return 0


def _decoder(args: argparse.Namespace, program: Program, options: CircuitOptions) -> SegmentsDecoder:
    for name in _NOT_FOR_SEGMENTS:
        if (value := getattr(args, name)) is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} does not go with the records of segments")
    if args.decoder not in (None, "bposd", "bposd-window"):
        raise InputError('branches are decoded from the past alone: use `decoder="bposd-window"`')
    if options.experiment != "hardware" or not program.measurements:
        raise InputError("segments have outcomes only in a hardware experiment of a program that measures")
    if not scale_for(options.noise_model, args.p):
        raise InputError("the decoder needs a model of the noise: give `p=` (and `noise=`)")
    if options.noise_model.erasure:
        raise InputError("the records of segments cannot be decoded with erasure; leave out `erasure=`")
    return SegmentsDecoder(write_segments(compile_experiment(program, options), args.p), BpOsdWindow())


def _readers(
    args: argparse.Namespace, decoder: SegmentsDecoder, files: contextlib.ExitStack
) -> tuple[UnevenReader, RecordReader | None]:
    count, branches = len(decoder.labels), None
    layout = RecordLayout(count, needs=f"the segments have {count} branch(es)")
    if count and not args.branches:
        raise InputError(
            f"{layout.needs}: give --branches FILE, with a bit for each that is 1 in the shots where it ran. "
            "If S ran in place of T, give `t_as_s=True`"
        )
    if not count and (args.branches or args.branches_out):
        raise InputError("these segments have no branch; leave out --branches and --branches-out")
    if count:
        branches = files.enter_context(RecordReader(args.branches, layout, args.branches_format))
    needs = f"a shot in which every branch runs has {decoder.longest} records"
    layout = RecordLayout(decoder.longest, needs=f"{needs}; zeros fill up a shorter one")
    return files.enter_context(UnevenReader(args.records, layout, args.in_format)), branches


def _batches(
    decoder: SegmentsDecoder, records: UnevenReader, branches: RecordReader | None
) -> Iterator[tuple[Packed, Bits]]:
    size = max(min(_BATCH_BITS // decoder.longest, _MOST_SHOTS), 1)
    if not len(rows := records.take(size)):
        raise InputError(f"{records.name} holds no shots")
    while len(rows):
        ran = np.zeros((len(rows), 0), np.bool_)
        if branches:
            # At the end, one more is asked for, to see that there is none.
            ran = unpack(branches.take(min(len(rows) + 1, size)), len(decoder.labels))
            if len(ran) != len(rows):
                more = "more" if len(ran) > len(rows) else "fewer"
                raise InputError(f"{branches.name} has {more} shots than {records.name}")
            ran = decoder.reached(ran, ran)
        advice = (
            "check its bits in --branches, and that the options and --synthesis-version are those that ran"
        )
        records.check_lengths(rows, decoder.lengths(ran), advice)
        yield rows, ran
        rows = records.take(size)
    if branches and len(branches.take(1)):
        raise InputError(f"{branches.name} has more shots than {records.name}")


@dataclass
class _Totals:
    labels: list[str]
    shots: int = 0
    differing_shots: int = 0
    detectors: int = 0
    fired: int = 0
    predicted: float = 0
    paths: set[bytes] = field(default_factory=set)
    # Each becomes a count for every column.
    ones: Any = 0
    ran: Any = 0
    differing: Any = 0

    def add(self, part: DecodedShots, ran: Bits) -> None:
        differs = part.decisions != ran
        self.shots += len(ran)
        self.differing_shots += int(differs.any(axis=1).sum())
        self.detectors += part.detectors
        self.fired += part.fired
        self.predicted += part.predicted
        self.paths.add(ran[0].tobytes())
        self.ones += part.outcomes.sum(axis=0)
        self.ran += ran.sum(axis=0)
        self.differing += differs.sum(axis=0)

    def misfit(self) -> str | None:
        low, high = sorted((self.fired, self.predicted))
        if high < max(FAR * low, _FEWEST_EVENTS):
            return None
        return (
            f"{self.fired / self.detectors:.2%} of detectors fired, and the model predicts "
            f"{self.predicted / self.detectors:.2%}. Check `p=`, the order of the bits, and that the "
            "segments' Pauli feedback was applied"
        )

    def summary(self) -> dict[str, Any]:
        branches = zip(self.labels, self.ran.tolist(), self.differing.tolist(), strict=True)
        return {
            "shots": self.shots,
            "detection_fraction": self.fired / self.detectors,
            "model_detection_fraction": self.predicted / self.detectors,
            "measurement_ones": self.ones.tolist(),
            "paths": len(self.paths),
            "disagreements": self.differing_shots,
            "branches": [{"applies": name, "ran": ran, "disagreements": n} for name, ran, n in branches],
        }

    def __str__(self) -> str:
        fraction = self.fired / self.detectors
        lines = [
            f"{self.shots} shots on {len(self.paths)} paths, {fraction:.2%} of detectors fired",
            f"in {self.differing_shots} shots the machine decided a branch otherwise than bposd-window does",
            "branch       ran  disagreements  applies",
        ]
        for at, each in enumerate(self.summary()["branches"]):
            lines.append(f"{at:<6}  {each['ran']:>8}  {each['disagreements']:>13}  {each['applies']}")
        lines.append("measurement      ones")
        return "\n".join([*lines, *(f"{at:<11}  {ones:>8}" for at, ones in enumerate(self.ones))])
