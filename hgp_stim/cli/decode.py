"""hgp-stim decode"""

import argparse
import json

import stim

from hgp_stim.cli import arguments
from hgp_stim.decoders.device_records import decode_records
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import build_experiment
from hgp_stim.files.formats import read_circuit
from hgp_stim.files.records import RECORD_FORMATS, read_records, record_format, write_records
from hgp_stim.noise.channels import add_noise

HELP = "Turn a device's measurement records into corrected logical outcomes and error rates."


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser, nargs="?")
    arguments.add_program(parser, required=False)
    parser.add_argument(
        "--circuit", metavar="FILE.stim", help="the circuit that ran, in place of CODE and --program"
    )
    parser.add_argument(
        "--in", "--records", dest="records", required=True, metavar="FILE", help="one shot a record"
    )
    parser.add_argument("--in-format", choices=RECORD_FORMATS, help="default: the file's ending")
    parser.add_argument("--out", metavar="FILE", help="write the corrected outcomes, one bit an observable")
    parser.add_argument("--out-format", choices=RECORD_FORMATS, help="default: the file's ending")
    parser.add_argument("--decoder", default="bposd", metavar="NAME", help="default: bposd")
    parser.add_argument("--json", action="store_true", help="print the error rates as JSON")
    arguments.add_circuit_options(parser)
    parser.set_defaults(experiment="hardware")


def _circuit(args: argparse.Namespace) -> stim.Circuit:
    if args.circuit is not None and args.code is None and args.program is None:
        circuit = read_circuit(args.circuit)
        return circuit if args.p is None else add_noise(circuit.without_noise(), args.noise, args.p)
    if args.circuit is not None or args.code is None or args.program is None:
        raise InputError("say which circuit ran: either --circuit FILE.stim, or CODE and --program")
    return build_experiment(arguments.code_from(args), args.program, arguments.options_from(args)).noisy(
        args.p
    )


def run(args: argparse.Namespace) -> int:
    circuit = _circuit(args)
    out_format = args.out and record_format(args.out, args.out_format)
    decoded = decode_records(
        circuit, read_records(args.records, circuit.num_measurements, args.in_format), args.decoder
    )
    if args.out:
        write_records(args.out, decoded.outcomes, out_format)
    print(json.dumps(decoded.summary()) if args.json else decoded)
    return 0
