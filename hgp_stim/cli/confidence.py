"""The flags by which `decode` and `run` write each shot's confidence, and discard by it."""

import argparse
import contextlib
from collections.abc import Callable, Iterator

from hgp_stim.decoders.records.results import DecodedRecords
from hgp_stim.disk.output import open_atomically


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--min-confidence",
        type=float,
        metavar="NATS",
        help="discard a shot if the decoder finds another prediction within this log-likelihood of its own",
    )
    parser.add_argument(
        "--confidence-out", metavar="FILE", help="write each kept shot's confidence as a line"
    )


def least(args: argparse.Namespace) -> float | None:
    """The confidence that a shot needs, or None if the flags ask for none."""
    return 0.0 if args.min_confidence is None and args.confidence_out else args.min_confidence


@contextlib.contextmanager
def writer(args: argparse.Namespace) -> Iterator[Callable[[DecodedRecords], None]]:
    """A function that writes the kept shots of a batch to `--confidence-out`, if that is given."""
    if not args.confidence_out:
        yield lambda _: None
        return
    with open_atomically(args.confidence_out) as stream:

        def write(decoded: DecodedRecords) -> None:
            assert decoded.confidence is not None
            stream.write("".join(f"{value:.3f}\n" for value in decoded.confidence[decoded.kept]).encode())
            stream.flush()

        yield write
