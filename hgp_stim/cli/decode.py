"""hgp-stim decode"""

import argparse
import contextlib
import json

import stim

from hgp_stim.cli import arguments, confidence, decode_branches
from hgp_stim.cli.decode_inputs import Shots
from hgp_stim.cli.decode_versions import rebuilt_circuit
from hgp_stim.decoders.device_records import decoder_of_events, decoder_of_records, missing_sweep_bits
from hgp_stim.decoders.records.events_decoder import EventsDecoder
from hgp_stim.decoders.records.misfit import rate_warning, unexplained_warning
from hgp_stim.decoders.records.records_decoder import RecordsDecoder
from hgp_stim.decoders.records.results import Tally
from hgp_stim.errors import InputError, warn
from hgp_stim.files.formats import read_circuit, read_error_model
from hgp_stim.files.record_files.layout import RECORD_FORMATS, RecordLayout, record_format
from hgp_stim.files.record_files.writer import check_shot_count, record_writer
from hgp_stim.noise.channels import apply_model, strip_noise
from hgp_stim.noise.models import noise_model, scale_for
from hgp_stim.programs.program import Program, has_branches
from hgp_stim.progress import Progress

HELP = "turn a device's measurement records or detection events into logical outcomes and error rates"


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser, nargs="?")
    arguments.add_program(parser, required=False)
    parser.add_argument(
        "--circuit", metavar="FILE.stim", help="the circuit that ran, in place of CODE and --program"
    )
    parser.add_argument(
        "--dem",
        metavar="FILE.dem",
        help="an error model, in place of the circuit's noise; with no circuit, it implies --events",
    )
    parser.add_argument(
        "--in",
        "--records",
        dest="records",
        required=True,
        type=lambda name: "/dev/stdin" if name == "-" else name,
        metavar="FILE",
        help="one shot a record; a pipe, or - for the standard input, is decoded as it comes",
    )
    parser.add_argument("--events", action="store_true", help="--in holds detection events, not measurements")
    truth = parser.add_mutually_exclusive_group()
    truth.add_argument(
        "--obs-in", metavar="FILE", help="the true observable flips, to count errors; implies --events"
    )
    truth.add_argument(
        "--appended-observables", action="store_true", help="the true flips follow each shot's events in --in"
    )
    parser.add_argument(
        "--heralds", metavar="FILE", help="each shot's erasure flags, if --in holds only the measurements"
    )
    parser.add_argument("--sweep", metavar="FILE", help="each shot's sweep bits")
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="write the corrected logical measurements or observables; from events, the predicted flips",
    )
    for flag in ("in", "obs-in", "heralds", "sweep", "out"):
        parser.add_argument(f"--{flag}-format", choices=RECORD_FORMATS, help="default: the file's ending")
    parser.add_argument("--decoder", default="bposd", metavar="NAME", help="default: bposd")
    confidence.add_flags(parser)
    decode_branches.add_flags(parser)
    parser.add_argument("--json", action="store_true", help="print the error rates as JSON")
    arguments.add_circuit_options(parser)
    parser.set_defaults(experiment="hardware")


def run(args: argparse.Namespace) -> int:
    program = None
    if args.code is not None and args.program is not None:
        options = arguments.options_from(args)
        program = options.parse(arguments.code_from(args), args.program)
        if has_branches(program, options.t_as_s):
            return decode_branches.run(args, program, options)
    if args.branches or args.branches_out:
        raise InputError("--branches and --branches-out need CODE and a --program that runs as segments")
    source, model = _sources(args, program)
    out_format = args.out and record_format(args.out, args.out_format)
    with contextlib.ExitStack() as stack:
        shots = Shots(args, source, stack)
        build = decoder_of_events if shots.are_events else decoder_of_records
        decoder = build(source, args.decoder, confidence.least(args), model)
        warn(*_missing_inputs(decoder, shots))
        write, write_confidence = None, stack.enter_context(confidence.writer(args))
        if args.out:
            events = decoder.events if isinstance(decoder, RecordsDecoder) else decoder
            if shots.total is not None and not events.postselected.any() and not args.min_confidence:
                check_shot_count(shots.total, out_format)
            count = len(decoder.outcomes) if isinstance(decoder, RecordsDecoder) else 0
            layout = (
                RecordLayout(measurements=count)
                if count
                else RecordLayout(observables=source.num_observables)
            )
            write = stack.enter_context(record_writer(args.out, layout, out_format))
        tally, warning, progress = Tally(), None, stack.enter_context(Progress())
        for data, beside in shots:
            decoded = decoder.decode(data, beside)
            tally.add(decoded)
            write_confidence(decoded)
            if write:
                write(decoded.output)
            # Misread data decodes slowly, so say so at once.
            if not warning and (
                warning := rate_warning(decoder, tally.detection_fraction, tally.shots, data, beside)
            ):
                progress.clear()
                warn(warning)
            progress.show(f"{tally.shots:,}{f' of {shots.total:,}' if shots.total else ''} shots decoded")
    warn(*shots.notes, *filter(None, [unexplained_warning(tally)]))
    print(json.dumps(tally.summary()) if args.json else tally)
    return 0


def _sources(
    args: argparse.Namespace, program: Program | None
) -> tuple[stim.Circuit | stim.DetectorErrorModel, stim.DetectorErrorModel | None]:
    """What says which bits a shot has, and the error model that is given beside it, if any."""
    circuit_file, model_file = args.circuit, args.dem
    if model_file is None and (circuit_file or "").lower().removesuffix(".gz").endswith(".dem"):
        circuit_file, model_file = None, circuit_file
    rebuilds = args.code is not None
    if rebuilds != (args.program is not None) or (
        circuit_file is not None if rebuilds else not (circuit_file or model_file)
    ):
        raise InputError(
            "say which circuit ran: either --circuit FILE.stim, --dem FILE.dem, or CODE and --program"
        )
    noise = noise_model(args.noise, args.bias, args.erasure)
    replaces = args.p is not None or bool(scale_for(noise, None))
    if model_file and replaces:
        raise InputError("--p and --noise replace the noise of a circuit, and an error model keeps its own")
    model = read_error_model(model_file) if model_file else None
    if program is not None:
        return rebuilt_circuit(args, program, model), model
    if not circuit_file:
        return model, None
    circuit = read_circuit(circuit_file)
    return apply_model(strip_noise(circuit), noise, args.p) if replaces else circuit, model


def _missing_inputs(decoder: RecordsDecoder | EventsDecoder, shots: Shots) -> list[str]:
    if shots.have_companion:
        return []
    if isinstance(decoder, RecordsDecoder):
        return [missing_sweep_bits("--sweep FILE")] * bool(decoder.sweep_bits)
    return ["no shot is discarded: postselection needs the true flips, from --obs-in"] * bool(
        decoder.postselected.any()
    )
