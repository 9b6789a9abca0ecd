"""hgp-stim run"""

import argparse
import contextlib
import json

from hgp_stim.cli import arguments, confidence, task_flags
from hgp_stim.decoders.records.results import DecodedRecords
from hgp_stim.errors import InputError, warn
from hgp_stim.files.record_files.layout import RECORD_FORMATS, RecordLayout, record_format
from hgp_stim.files.record_files.writer import check_shot_count, record_writer
from hgp_stim.progress import Progress
from hgp_stim.sweeps.running.program_runs import prepare_run

HELP = "sample a program's physical circuit, decode it, and count the logical outcomes"


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser)
    arguments.add_program(parser)
    parser.add_argument("--shots", type=arguments.count, required=True, metavar="N", help="runs to sample")
    task_flags.add_sampling(parser, decoder=None)
    parser.add_argument("--out", metavar="FILE.01", help="write each kept shot: a bit a logical measurement")
    parser.add_argument("--out-format", choices=RECORD_FORMATS, help="default: the file's ending")
    confidence.add_flags(parser)
    parser.add_argument("--json", action="store_true", help="print the counts and the failures as JSON")
    arguments.add_circuit_options(parser)
    parser.set_defaults(experiment="hardware")


def run(args: argparse.Namespace) -> int:
    if args.experiment != "hardware":
        raise InputError(f"run samples a hardware experiment; leave out --experiment {args.experiment}")
    out_format = args.out and record_format(args.out, args.out_format)
    if args.out and not args.postselect and not args.min_confidence:
        check_shot_count(args.shots, out_format)
    with contextlib.ExitStack() as stack:
        progress = stack.enter_context(Progress())
        progress.show("compiling")
        options = arguments.options_from(args)
        job = prepare_run(arguments.code_from(args), args.program, args.p, options)
        experiment = job.result.experiment
        progress.clear()
        warn(*experiment.schedule.warnings)
        if experiment.program.has_t and options.t_as_s:
            warn("S stands in place of T, so these are another program's outcomes")
        layout = RecordLayout(measurements=len(experiment.program.measurements))
        write = args.out and stack.enter_context(record_writer(args.out, layout, out_format))
        write_confidence = stack.enter_context(confidence.writer(args))

        def keep(decoded: DecodedRecords) -> None:
            write_confidence(decoded)
            if write:
                write(decoded.output)

        how = {"seed": args.seed, "processes": args.processes, "progress": progress.show}
        job.sample(args.shots, keep, args.decoder, confidence.least(args), **how)
    print(json.dumps(job.result.to_json()) if args.json else job.result)
    return 0
