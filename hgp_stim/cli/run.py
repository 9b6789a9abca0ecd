"""hgp-stim run"""

import argparse
import contextlib
import json

from hgp_stim.cli import arguments, confidence
from hgp_stim.cli.progress import Progress
from hgp_stim.errors import InputError, warn
from hgp_stim.files.record_files.layout import RECORD_FORMATS, Layout, record_format
from hgp_stim.files.record_files.writer import check_shot_count, record_writer
from hgp_stim.sweeps.running.program_runs import ProgramRun

HELP = "sample a program's physical circuit, decode it, and count the logical outcomes"


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser)
    arguments.add_program(parser)
    parser.add_argument("--shots", type=arguments.count, required=True, metavar="N", help="runs to sample")
    parser.add_argument("--seed", type=int, help="of the sampler (default: a new one each time)")
    parser.add_argument("--decoder", default="bposd", metavar="NAME", help="default: bposd")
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
        job = ProgramRun(arguments.code_from(args), args.program, args.shots, args.p, options, args.decoder)
        experiment = job.result.experiment
        progress.clear()
        stand_in = [
            "S stands in place of T, so these are another program's outcomes"
        ] * experiment.program.has_t
        warn(*experiment.schedule.warnings, *stand_in)
        layout = Layout(measurements=len(experiment.outcomes))
        write = args.out and stack.enter_context(record_writer(args.out, layout, out_format))
        write_confidence = stack.enter_context(confidence.writer(args))
        for decoded in job.batches(args.seed, progress.show, confidence.least(args)):
            write_confidence(decoded)
            if write:
                write(decoded.output)
    print(json.dumps(job.result.to_json()) if args.json else job.result)
    return 0
