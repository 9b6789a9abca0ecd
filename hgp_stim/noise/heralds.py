"""Erasure flags among a circuit's records: making room for them, finding them, and hiding them again.

A herald is a record of `HERALDED_ERASE`, followed at once by its own `DETECTOR[herald]`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import stim
from numpy.typing import ArrayLike, NDArray

from hgp_stim.errors import InputError
from hgp_stim.noise.lookbacks import ERASE_MARK, RecordIsRead, marked_records, renumber
from hgp_stim.noise.walk import Parts
from hgp_stim.stim_data.circuit_text import Instruction, Layer, Loop, each_layer, join_layers, split_layers
from hgp_stim.stim_data.shots import Bits, as_shots

HERALD_TAG = "[herald]"
#: Of the heralds that are listed one by one, with loops unrolled.
MAX_LISTED_HERALDS = 50_000_000


def add_heralds(parts: Parts) -> Parts:
    """The parts with a herald for each target of an `ERASE_MARK`, and every lookback moved past them.

    >>> parts = split_layers("M 0\\nERASE(0.1) 0\\nDETECTOR rec[-1]")
    >>> print(join_layers(add_heralds(parts)))
    M 0
    HERALDED_ERASE(0.1) 0
    DETECTOR[herald] rec[-1]
    DETECTOR rec[-2]
    """

    def heralded(mark: Instruction) -> list[Instruction]:
        return [replace(mark, name="HERALDED_ERASE"), *_detectors(len(mark.qubits))]

    return renumber(parts, adding=True, expand=heralded)


def has_heralds(circuit: stim.Circuit) -> bool:
    """Whether any detector is tagged as an erasure flag."""
    return f"DETECTOR{HERALD_TAG}" in str(circuit)


def hide_heralds(circuit: stim.Circuit) -> stim.Circuit:
    """The same noise with its flags thrown away: an erasure depolarizes, and leaves no record or detector.

    A circuit that has no heralds, or whose other instructions read them, comes back as it is.

    >>> print(hide_heralds(stim.Circuit("HERALDED_ERASE(0.1) 0\\nDETECTOR[herald] rec[-1]")))
    DEPOLARIZE1(0.075) 0
    """

    def hidden(mark: Instruction) -> list[Instruction]:
        return [Instruction("DEPOLARIZE1", mark.targets, f"{mark.tag}({0.75 * mark.arguments[0]:.6g})")]

    if not has_heralds(circuit):
        return circuit
    try:
        return join_layers(renumber(_marked(split_layers(circuit)), adding=False, expand=hidden))
    except RecordIsRead:
        return circuit


@dataclass(frozen=True)
class HeraldRun:
    """The flags of one instruction: those of `qubits`, in the layer after `tick` TICKs.

    They are the records from `measurement` on, and the detectors from `detector` on.
    """

    tick: int
    measurement: int
    detector: int
    qubits: list[int]


def herald_runs(circuit: stim.Circuit) -> list[HeraldRun]:
    """Where the heralds of a circuit are, in order. Raises InputError if there are too many to list.

    >>> herald_runs(stim.Circuit("M 0\\nTICK\\nHERALDED_ERASE(0.1) 5\\nDETECTOR[herald] rec[-1]"))
    [HeraldRun(tick=1, measurement=1, detector=0, qubits=[5])]
    """
    if not has_heralds(circuit):
        return []
    parts = _marked(split_layers(circuit))
    count = sum(n * marked_records(op) for layer, n in each_layer(parts) for op in layer.instructions)
    if count > MAX_LISTED_HERALDS:
        raise InputError(f"the circuit has {count:,} heralds; at most {MAX_LISTED_HERALDS:,} can be listed")
    return _runs(parts)[0]


def _runs(parts: Parts) -> tuple[list[HeraldRun], NDArray[np.int64]]:
    """The runs, and the numbers of TICKs, records and detectors."""
    runs, tick, record, detector = [], 0, 0, 0
    for part in parts:
        if isinstance(part, Loop):
            body, size = _runs(part.body)
            for turn in range(part.count if body else 0):
                t, m, d = (size * turn + (tick, record, detector)).tolist()
                runs += [HeraldRun(t + r.tick, m + r.measurement, d + r.detector, r.qubits) for r in body]
            tick, record, detector = (size * part.count + (tick, record, detector)).tolist()
            continue
        for op in part.instructions:
            if flags := marked_records(op):
                runs.append(HeraldRun(tick, record, detector, op.qubits))
            record += flags or op.records
            detector += flags or op.name == "DETECTOR"
        tick += part.tag is not None
    return runs, np.array([tick, record, detector])


def herald_mask(circuit: stim.Circuit) -> Bits:
    """For each record of the circuit, whether it is a herald."""
    runs, mask = herald_runs(circuit), np.zeros(circuit.num_measurements, np.bool_)
    for run in runs:
        mask[run.measurement : run.measurement + len(run.qubits)] = True
    return mask


def insert_heralds(circuit: stim.Circuit, measurements: ArrayLike, heralds: ArrayLike) -> Bits:
    """Merge a device's measurements and its erasure flags into the records that `decode_records` takes.

    Args:
        circuit: The circuit with its noise, which has some share of erasure.
        measurements: A row a shot, with the results of the noiseless circuit.
        heralds: A row a shot, with a flag for each qubit of each two-qubit gate, in the circuit's order.

    Returns:
        A row a shot, with a bool for each record of `circuit`.

    Raises:
        InputError: The circuit has no heralds, or an array does not fit it.

    >>> import hgp_stim
    >>> circuit = hgp_stim.add_noise(stim.Circuit("CZ 0 1\\nM 0"), "uniform", 0.01, erasure=0.5)
    >>> insert_heralds(circuit, [[1]], [[0, 1]]).tolist()
    [[False, True, True]]
    """
    mask = herald_mask(circuit)
    if not mask.any():
        raise InputError("the circuit has no heralds: give it noise with `erasure=`")
    results = as_shots(measurements, int((~mask).sum()), "measurements")
    flags = as_shots(heralds, int(mask.sum()), "heralds")
    if len(results) != len(flags):
        raise InputError(f"there are measurements of {len(results)} shots, and heralds of {len(flags)}")
    return merge_heralds(mask, results.view(np.bool_), flags.view(np.bool_))


def merge_heralds(mask: Bits, measurements: Bits, flags: Bits) -> Bits:
    """Rows with `flags` where `mask` is set, and `measurements` elsewhere."""
    records = np.empty((len(flags), len(mask)), np.bool_)
    records[:, ~mask], records[:, mask] = measurements, flags
    return records


def _detectors(count: int) -> list[Instruction]:
    return [Instruction("DETECTOR", f"rec[{-back}]", HERALD_TAG) for back in range(count, 0, -1)]


def _marked(parts: Parts) -> Parts:
    """The parts with an `ERASE_MARK` in place of each HERALDED_ERASE and its detectors."""

    def marked(ops: list[Instruction]) -> Iterator[Instruction]:
        at = 0
        while at < len(ops):
            op, at = ops[at], at + 1
            if op.name == "HERALDED_ERASE" and ops[at : at + op.records] == _detectors(op.records) != []:
                op, at = replace(op, name=ERASE_MARK), at + op.records
            yield op

    return [
        replace(part, body=_marked(part.body))
        if isinstance(part, Loop)
        else Layer(list(marked(part.instructions)), part.tag)
        for part in parts
    ]
