"""Sampling a long circuit with stim some rounds at a time, so that no shot is ever held whole."""

import functools
import re
from collections.abc import Iterator

import numpy as np
import stim

from hgp_stim.decoders.slicing.pieces import Piece, Pieces
from hgp_stim.stim_data.shots import Bits

# A step makes about this many records and detectors, over all its shots.
STEP_BITS = 1 << 22


class StepSampler:
    """stim's simulator remembers every result, so each step gets a new one, with the last one's frames.

    >>> circuit = stim.Circuit("X_ERROR(1) 0\\nREPEAT 2 {\\nM 0\\nDETECTOR rec[-1]\\n}")
    >>> flips = np.zeros((1, 1), np.bool_)
    >>> [each.tolist() for each in StepSampler(Pieces(circuit, [[1]])).steps(flips, 0)], flips.tolist()
    ([[[True, True]]], [[True]])
    """

    def __init__(self, pieces: Pieces) -> None:
        self._pieces, lookback = pieces, functools.cache(_lookback)
        oldest = pieces.records[:-1] - [lookback(piece) for piece in pieces.order]
        # For each piece, the first record that it or a later one may read.
        self._oldest = np.minimum.accumulate(np.append(oldest, pieces.records[-1])[::-1])[::-1].clip(0)

    def steps(self, flips: Bits, seed: int | None) -> Iterator[Bits]:
        """The detection events of as many shots as `flips` has rows, some detectors at a time.

        The observables' flips are added to `flips` on the way. Those of a random parity are random.
        """
        pieces, shots, rng = self._pieces, len(flips), np.random.default_rng(seed)
        bits = (pieces.records + pieces.detectors) * shots
        start, frames, records = 0, None, np.zeros((0, shots), np.bool_)
        while start < len(pieces.order):
            end = min(max(int(bits.searchsorted(bits[start] + STEP_BITS)), start + 1), len(pieces.order))
            step = stim.FlipSimulator(
                batch_size=shots, num_qubits=pieces.qubits, seed=int(rng.integers(2**63))
            )
            if frames is not None:
                # A new simulator starts with random Z errors, which must be undone.
                step.broadcast_pauli_errors(pauli="X", mask=frames[0])
                step.broadcast_pauli_errors(pauli="Z", mask=frames[1] ^ step.to_numpy(output_zs=True)[1])
            step.append_measurement_flips(records)
            for piece in pieces.order[start:end]:
                step.do(_without_reads(piece) if piece.reads else piece.circuit())
            *frames, records, events, included = step.to_numpy(
                output_xs=True,
                output_zs=True,
                output_measure_flips=True,
                output_detector_flips=True,
                output_observable_flips=True,
            )
            first, reads = self._oldest[start], pieces.reads_between(start, end)
            flips[:, : len(included)] ^= included.T
            np.bitwise_xor.at(flips.T, reads[:, 1], records[reads[:, 0] - first])
            start, records = end, records[self._oldest[end] - first :]
            yield events.T


def _lookback(piece: Piece) -> int:
    """No less than the records before the piece that it reads."""
    return max(map(int, re.findall(r"rec\[-(\d+)", str(_without_reads(piece)))), default=0)


def _without_reads(piece: Piece) -> stim.Circuit:
    """An observable may read records of long ago, so `steps` adds those up as they are made."""
    circuit = piece.circuit()
    if not piece.reads:
        return circuit
    kept, start = stim.Circuit(), 0
    for place, op in enumerate(circuit):
        if op.name == "OBSERVABLE_INCLUDE":
            kept += circuit[start:place]
            if paulis := [each for each in op.targets_copy() if not each.is_measurement_record_target]:
                kept.append(op.name, paulis, op.gate_args_copy())
            start = place + 1
    return kept + circuit[start:]
