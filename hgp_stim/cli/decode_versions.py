"""Which version of `layers` wrote the circuit of a device's records, where no flag says so."""

import argparse
import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import stim

from hgp_stim.cli import arguments
from hgp_stim.cli.decode_inputs import Shots
from hgp_stim.compiler.options import LAYERS_VERSION, LAYERS_VERSIONS
from hgp_stim.decoders.records.misfit import FAR
from hgp_stim.errors import InputError, warn
from hgp_stim.experiments.experiment import build_experiment
from hgp_stim.files.record_files.layout import record_format
from hgp_stim.programs.program import Program

# In these formats each shot shows its length.
_DELIMITED = ("01", "r8", "npy")
# Measurements that are cut into shots at the wrong places fire two to four times this share of detectors.
_PLAINLY_ALIGNED = 0.1
# Enough to know a model's detection rate to well within the factor FAR.
_MODEL_SHOTS = 256


def rebuilt_circuit(
    args: argparse.Namespace, program: Program, model: stim.DetectorErrorModel | None
) -> stim.Circuit:
    """The circuit of CODE and --program, in the version that is named, or else that the records fit."""
    options = arguments.options_from(args)
    experiment = build_experiment(program.code, program, options)
    newest = experiment.noisy(args.p)
    if args.synthesis_version is not None or experiment.options.synthesis != "layers":
        return newest
    delimited = record_format(args.records, args.in_format, reading=True) in _DELIMITED
    files = [Path(file) for file in (args.records, args.heralds, args.sweep, args.obs_in) if file]
    if not all(file.is_file() for file in files):
        if not delimited and all(file.is_fifo() or file.is_file() for file in files):
            warn(
                f"a pipe cannot be read twice, so the records are taken to be of version {LAYERS_VERSION} of "
                "layers; give `synthesis_version=` to say which ran"
            )
        return newest
    circuits, fired = {LAYERS_VERSION: newest}, {}
    with contextlib.suppress(InputError):
        share = fired[LAYERS_VERSION] = _fired(args, newest)
        if _plainly_fits(share, newest if model is None else model, delimited):
            return newest
    for version in reversed(LAYERS_VERSIONS[:-1]):
        # An earlier version may refuse the program, as its reader may refuse the records.
        with contextlib.suppress(InputError):
            earlier = replace(options, synthesis_version=version)
            circuit = build_experiment(experiment.code, experiment.program, earlier).noisy(args.p)
            if circuit not in circuits.values():
                circuits[version] = circuit
                fired[version] = _fired(args, circuit)
    return circuits[_best_version(fired, args.records)] if fired else newest


def _fired(args: argparse.Namespace, circuit: stim.Circuit) -> float | None:
    """The share of detectors that the first shots fire. Raises `InputError` if they do not fit `circuit`.

    None for detection events, which fire as many under any circuit.
    """
    with contextlib.ExitStack() as files:
        shots = Shots(args, circuit, files)
        data, sweep_bits = next(iter(shots))
    if shots.are_events:
        return None
    events = circuit.compile_m2d_converter().convert(
        measurements=data, sweep_bits=sweep_bits, append_observables=False
    )
    return _share(events)


def _plainly_fits(
    fired: float | None, model: stim.Circuit | stim.DetectorErrorModel, delimited: bool
) -> bool:
    if fired is None:
        return delimited
    if isinstance(model, stim.Circuit):
        events = model.compile_detector_sampler(seed=0).sample(_MODEL_SHOTS)
    else:
        events = model.compile_sampler(seed=0).sample(_MODEL_SHOTS)[0]
    return fired <= FAR * _share(events) and (delimited or fired < _PLAINLY_ALIGNED)


def _share(events: np.ndarray) -> float:
    return int(events.sum()) / max(1, events.size)


def _best_version(fired: dict[int, float | None], name: str) -> int:
    """The version under which the fewest detectors fire, and the newest of equals. Warns of any doubt."""
    shares = {version: share or 0.0 for version, share in fired.items()}
    best = min(shares, key=shares.__getitem__)
    alike = sorted(version for version, share in shares.items() if share <= FAR * shares[best])
    if len(alike) > 1:
        warn(
            f"{name} fits the circuits of versions {' and '.join(map(str, alike))} of layers, which differ. "
            f"It is decoded as version {best}, and the results are wrong if another ran: give "
            "`synthesis_version=` to say which"
        )
    elif best != LAYERS_VERSION:
        warn(
            f"{name} fits the circuit of version {best} of layers and not that of version {LAYERS_VERSION}, "
            f"so it is decoded as with `synthesis_version={best}`"
        )
    return best
