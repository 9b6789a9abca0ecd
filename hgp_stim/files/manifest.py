"""The JSON manifest that describes a folder of generated circuits."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import stim

from hgp_stim.circuits.resources import coupling_graph
from hgp_stim.codes.info import code_parameters
from hgp_stim.codes.serial import code_to_json
from hgp_stim.disk.text_input import read_text
from hgp_stim.errors import InputError
from hgp_stim.experiments.experiment import Experiment
from hgp_stim.experiments.segments import Segments
from hgp_stim.noise.heralds import herald_runs
from hgp_stim.noise.labels import strength_of
from hgp_stim.programs.qubits import pauli_text
from hgp_stim.stim_data.outcomes import Outcome, read_outcomes

MANIFEST_NAME = "manifest.json"
MANIFEST_FORMAT = "hgp-stim-manifest"
#: Version 2 adds the kind `if` to a sequence. A manifest with none has version 1, which older releases read.
MANIFEST_VERSION = 2
Entry = dict[str, Any]


def describe(built: Experiment | Segments, p: float | None, noisy: stim.Circuit | None = None) -> Entry:
    """All that the manifest says of one circuit, but for its name and files. Records are `noisy`'s."""
    code = built.code
    circuits = built.circuits if isinstance(built, Segments) else [built.circuit]
    entry: Entry = {
        "code": code_parameters(code) | code_to_json(code),
        "program": str(built.program),
        "p": strength_of(built.options.noise_model, p),
        "options": built.options.to_json(),
        "resources": asdict(built.resources),
        "warnings": list(built.warnings),
        "blocks": [block.code.name for block in built.schedule.blocks],
        "qubits": [asdict(qubit) for qubit in built.layout.qubits],
        "final_data_qubits": built.final_data_qubits,
        "couplings": coupling_graph(*circuits),
    }
    if built.program.gadgets:
        entry["gadgets"] = list(map(vars, built.program.gadgets))
    if code.own_schedule:
        entry["code"]["syndrome_schedule_csv"] = code.own_schedule.to_csv()
    if built.program.precision:
        entry["precision"] = built.program.precision
    if built.program.registers is not None:
        entry["registers"] = dict(built.program.registers)
    if built.program.detectors:
        entry["logical_detectors"] = [sorted(parity) for parity in built.program.detectors]
    if isinstance(built, Segments):
        return entry | {"observables": [], "logical_readouts": built.logical_readouts}
    outcomes: Sequence[Outcome] = built.outcomes
    if noisy is not None and (heralds := herald_runs(noisy)):
        entry["heralds"], outcomes = list(map(vars, heralds)), read_outcomes(noisy)
    if outcomes:
        entry["outcomes"] = [{"measurements": each.records, "inverted": each.inverted} for each in outcomes]
    observables = [
        {
            "index": index,
            "label": o.label,
            "before": pauli_text(code, o.before),
            "after": pauli_text(code, o.after),
        }
        | ({"outcomes": o.measurements} if o.measurements else {})
        | ({"expected": o.expected} if built.options.experiment == "hardware" else {})
        for index, o in enumerate(built.observables)
    ]
    return entry | {"observables": observables}


def describe_segments(segments: Segments, names: Sequence[str]) -> Entry:
    """The order in which to run the segments, whose files have these names, and where the outcomes are."""
    files = iter(names)
    whole: list[Entry] = []
    sequence = whole
    outcomes: dict[int, Entry] = {}
    for stage in segments.stages:
        if stage.condition and sequence is whole:
            sequence = []
            terms = [[[outcome, int(value)] for outcome, value in term] for term in stage.condition.terms]
            whole.append({"kind": "if", "condition": terms, "sequence": sequence})
        file = next(files) if stage.before else None
        sequence += [{"kind": "stim", "file": file}] if file else []
        for number, each in stage.outcomes.items():
            outcomes[number] = {"file": file, "measurements": each.records, "inverted": each.inverted}
        if stage.t_layer:
            file = next(files)
            sequence += [{"kind": "t_layer", "gates": stage.t_layer}, {"kind": "stim", "file": file}]
        for correction in stage.corrections:
            if isinstance(correction.state, int):
                read = outcomes[correction.state]
                source, records, parity = (
                    read["file"],
                    read["measurements"],
                    correction.when ^ read["inverted"],
                )
            else:
                source, records, parity = file, stage.readouts[correction.state], correction.when
            condition = {"file": source, "measurements": records, "parity": parity}
            sequence.append(
                {"kind": "branch", "file": next(files), "applies": correction.label, "if": condition}
            )
        if not stage.t_layer:
            sequence = whole
    heralds = [
        {"file": name} | vars(run)
        for name, circuit in zip(names, segments.circuits, strict=True)
        for run in herald_runs(circuit)
    ]
    listed = {"outcomes": [outcomes[at] for at in sorted(outcomes)], "heralds": heralds}
    return {"sequence": whole} | {key: items for key, items in listed.items() if items}


def manifest_text(entries: Sequence[Entry]) -> str:
    """JSON with one line for each field of each circuit, so that it is short and still diffs well."""

    def entry_text(entry: Entry) -> str:
        lines = (
            f"   {json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
            for key, value in entry.items()
        )
        return "  {\n" + ",\n".join(lines) + "\n  }"

    body = ",\n".join(map(entry_text, sorted(entries, key=lambda entry: entry["name"])))
    has_if = any(step["kind"] == "if" for entry in entries for step in entry.get("sequence", ()))
    head = f' "format": "{MANIFEST_FORMAT}",\n "version": {MANIFEST_VERSION if has_if else 1}'
    return f'{{\n{head},\n "circuits": [\n{body}\n ]\n}}\n'


def read_manifest(path: str | Path) -> list[Entry]:
    """The entries of a manifest; docs/files.md lists their keys.

    Args:
        path: The manifest, or its folder.

    Returns:
        One dictionary for each circuit.

    Raises:
        InputError: The file cannot be read, is no manifest, or is of a later version.

    >>> import hgp_stim, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = hgp_stim.write_circuits([hgp_stim.load_code("toric-3")], ["CZ 0 1"], folder)
    ...     read_manifest(folder)[0]["program"]
    'CZ L2.2 R2.2'
    """
    file = Path(path, MANIFEST_NAME) if Path(path).is_dir() else Path(path)
    try:
        manifest = json.loads(read_text(file))
        version = manifest["version"] if manifest["format"] == MANIFEST_FORMAT else None
        if version in (1, MANIFEST_VERSION) and all(
            isinstance(entry["name"], str) for entry in manifest["circuits"]
        ):
            return list(manifest["circuits"])
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        version = None
    if isinstance(version, int) and version > MANIFEST_VERSION:
        raise InputError(
            f"{file} has version {version}, and this release reads up to {MANIFEST_VERSION}; upgrade hgp-stim"
        )
    raise InputError(f"{file} is not an hgp-stim manifest; move it away, or choose another folder")
