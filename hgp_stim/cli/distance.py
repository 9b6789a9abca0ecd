"""hgp-stim distance"""

import argparse
import json
from contextlib import nullcontext

import stim

from hgp_stim.cli import arguments
from hgp_stim.codes.partitions import diagonal_twin_partition, sibling_partition
from hgp_stim.disk.output import open_atomically
from hgp_stim.disk.text_input import read_text
from hgp_stim.distance import (
    CircuitDistance,
    NotConfirmed,
    check_certificate,
    circuit_distance,
    partition_distance,
)
from hgp_stim.distance.search import DEFAULT_BUDGET, flat_and_noisy, has_noise
from hgp_stim.errors import InputError, warn
from hgp_stim.experiments.experiment import build_experiment
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.files.formats import read_circuit
from hgp_stim.noise.models import noise_model
from hgp_stim.progress import Progress

HELP = "bound the fewest faults that flip an observable and no detector, and show such faults"
_PARTITIONS = {"diagonal-twin": diagonal_twin_partition, "sibling": sibling_partition}


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_code(parser, nargs="?")
    arguments.add_program(parser, required=False)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--circuit", metavar="FILE.stim", help="search this circuit, under its own noise if any"
    )
    instead.add_argument(
        "--partition", choices=list(_PARTITIONS), help="give this partition's distance instead"
    )
    parser.add_argument(
        "--budget",
        type=float,
        default=DEFAULT_BUDGET,
        metavar="SECONDS",
        help=f"stop searching after this long, if the bounds have not met (default: {DEFAULT_BUDGET:g})",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the search for the upper bound (default: 0)")
    parser.add_argument("--json", action="store_true", help="keys: lower, upper, exact, faults, observables")
    proof = parser.add_mutually_exclusive_group()
    proof.add_argument("--certificate", metavar="FILE.json", help="write the proof of both bounds here")
    proof.add_argument(
        "--check", metavar="FILE.json", help="confirm this certificate, and search for nothing"
    )
    arguments.add_circuit_options(parser)


def run(args: argparse.Namespace) -> int:
    code = None if args.code is None else arguments.code_from(args)
    if args.partition and (args.certificate is not None or args.check is not None):
        raise InputError("certificates are for circuits; give --program or --circuit in place of --partition")
    if code and args.partition:
        bounds = partition_distance(code, _PARTITIONS[args.partition](code), args.budget)
        return _show(CircuitDistance(bounds.lower, bounds.upper), "partition", [], args.json)
    noise = noise_model(args.noise, args.bias, args.erasure)
    if args.circuit is not None:
        circuit = read_circuit(args.circuit)
        labels = [f"L{index}" for index in range(circuit.num_observables)]
        asked = args.noise != CircuitOptions.noise or {args.p, args.bias, args.erasure} != {None}
        if asked and has_noise(circuit):
            unused = "--bias, --erasure, --noise and --p are not used"
            warn(f"{args.circuit} has its own noise, so {unused}")
    elif code and args.program is not None:
        experiment = build_experiment(code, args.program, arguments.options_from(args), t_as_s=True)
        warn(*experiment.warnings)
        if experiment.program.has_t:
            warn("S stands in place of T, in the same gadget")
        circuit, labels = experiment.circuit, [each.label for each in experiment.observables]
    else:
        raise InputError("give CODE and --program, CODE and --partition, or --circuit FILE.stim")
    if args.check is not None:
        return _check(args.check, flat_and_noisy(circuit, noise), args.json)
    # The file is opened first, so that a wrong path does not cost a search.
    output = nullcontext() if args.certificate is None else open_atomically(args.certificate)
    with output as stream, Progress() as progress:
        result = circuit_distance(
            circuit, noise=noise, budget=args.budget, seed=args.seed, code=code, progress=progress.show
        )
        if stream:
            stream.write(json.dumps(result.certificate()).encode() + b"\n")
    return _show(result, "circuit", labels, args.json)


def _check(path: str, circuit: stim.Circuit, as_json: bool) -> int:
    try:
        certificate = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not JSON, so it is no certificate: {error}") from None
    if not isinstance(certificate, dict) or "claims" not in certificate:
        raise InputError(f"{path} is no certificate; write one with --certificate")
    try:
        bounds = CircuitDistance(*check_certificate(certificate, circuit))
    except NotConfirmed as error:
        refusal = {"confirmed": False, "cause": str(error)}
        print(json.dumps(refusal) if as_json else f"not confirmed for this circuit: {error}")
        return 1
    report = {"confirmed": True, "lower": bounds.lower, "upper": bounds.upper, "exact": bounds.exact}
    print(json.dumps(report) if as_json else f"confirmed: the circuit distance is {bounds}")
    return 0


def _show(result: CircuitDistance, kind: str, labels: list[str], as_json: bool) -> int:
    if as_json:
        print(json.dumps(result.to_json()))
        return 0
    print(f"{kind} distance: {result}" + ("" if result.exact else " (a larger --budget may narrow this)"))
    if result.faults:
        flipped = ", ".join(labels[index] for index in result.observables)
        print(
            f"replayed in stim, these faults fire no detector and flip {flipped}:", *result.faults, sep="\n  "
        )
    return 0
