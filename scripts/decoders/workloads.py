"""The circuits and the decoders of benchmark.py."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np
import scipy.sparse as sp
import stim

import hgp_stim
from hgp_stim.decoders.compiled import CompiledMatrixDecoder
from hgp_stim.decoders.peers import LdpcBpOsd, RelayBp, Tesseract, shot_by_shot
from scripts.common.programs import random_clifford

REFERENCE = "CZ [[98,32,3]], p = 1e-3"
GATES = {
    "[[98,32,3]]": ("sym-98-32-3", "CZ L4.3 R3.4"),
    "[[98,18,4]]": ("sym-98-18-4", "CZ L4.4 R4.4"),
    "[[200,18,5]]": ("sym-200-18-5", "CZ L7.7 R7.7"),
    "[[392,32,7]]": ("sym-392-32-7", "CZ L12.12 R12.12"),
    "[[450,32,8]]": ("cyclic-450-32-8", "CZ 0 16"),
}


@dataclass(frozen=True)
class Workload:
    name: str
    circuit: Callable[[], stim.Circuit]
    with_peers: bool = True
    time_factor: float = 1


@dataclass(frozen=True)
class Entrant:
    """A decoder at one setting, and its CPU seconds on the reference workload and on each other one.

    With `only_failed` it is given only the shots that bposd failed. The share of them that it fails too is a
    lower bound on its failures over bposd's, from a small part of the time.
    """

    family: str
    setting: str
    decoder: object
    reference_seconds: float = 12
    seconds: float = 6
    only_failed: bool = False


@dataclass(frozen=True)
class LdpcBp:
    """ldpc's BP-LSD, or its BP alone, which bounds the speed of its BP-OSD.

    They are not among the package's decoders: the first hangs on a syndrome that has no answer.
    """

    iterations: int
    scaling: float
    lsd: bool = True

    def compile_decoder_for_dem(self, *, dem):
        return CompiledMatrixDecoder(dem, self._solver)

    def _solver(self, problem):
        from ldpc.bp_decoder import BpDecoder
        from ldpc.bplsd_decoder import BpLsdDecoder

        build = (
            partial(BpLsdDecoder, lsd_order=0)
            if self.lsd
            else partial(BpDecoder, input_vector_type="syndrome")
        )
        options = {"max_iter": self.iterations, "ms_scaling_factor": self.scaling}
        matrix, priors = sp.csr_matrix(problem.checks), problem.priors.tolist()
        decoder = build(matrix, error_channel=priors, bp_method="minimum_sum", **options)
        return shot_by_shot(lambda syndrome: np.flatnonzero(decoder.decode(syndrome)), len(priors))


def entrants():
    """Ours first, then the peers that are installed."""
    chosen = [
        Entrant("bposd", "default", hgp_stim.BpOsd(), reference_seconds=20, seconds=10),
        Entrant("bposd-thorough", "default", hgp_stim.BpOsd.thorough()),
        Entrant("ldpc BP-OSD", "5 iterations, scaling 0.4", LdpcBpOsd(), reference_seconds=60),
        Entrant("ldpc BP-OSD", "30 iterations, scaling 0.625", LdpcBpOsd(30, 0.625)),
        Entrant("ldpc BP alone", "5 iterations, scaling 0.4", LdpcBp(5, 0.4, lsd=False), 3, 3),
        Entrant("ldpc BP-LSD", "5 iterations, scaling 0.4", LdpcBp(5, 0.4)),
        Entrant("ldpc BP-LSD", "30 iterations, scaling 0.625", LdpcBp(30, 0.625)),
    ]
    if find_spec("relay_bp"):
        chosen += [
            Entrant("relay-bp", "60 legs", RelayBp()),
            Entrant("relay-bp", "10 legs, scaling 0.6", RelayBp(30, 10, 30, scaling=0.6)),
        ]
    if find_spec("tesseract_decoder"):
        chosen += [
            Entrant("tesseract", "default", Tesseract(), reference_seconds=40, seconds=0),
            Entrant("tesseract", "default, on bposd's failures", Tesseract(), 300, 0, only_failed=True),
            Entrant("tesseract", "beam 5, one order", Tesseract(orders=1), reference_seconds=150),
            Entrant("tesseract", "beam 2, one order", Tesseract(beam=2, orders=1)),
        ]
    return chosen


def workloads(matrix):
    """`matrix` is the path of the seed of [[400,16,6]], or None to leave that code out."""
    chosen = [
        Workload(
            f"CZ {name}, p = {p}", partial(_program, *gate, float(p)), time_factor=3 if "392" in name else 1
        )
        for name, gate in GATES.items()
        for p in ("1e-3", "3e-4")
    ]
    chosen.append(
        Workload("surface code d = 7, p = 3e-3", stim_memory("surface_code:rotated_memory_x", 3e-3))
    )
    if matrix:
        chosen.append(Workload("IDLE 6 [[400,16,6]], p = 1e-3", partial(_program, matrix, "IDLE 6", 1e-3)))
        chosen.append(Workload("Z errors [[400,16,6]], p = 0.05", partial(_z_errors, matrix, 0.05)))
    alone = {
        "large: CZ [[450,32,8]], half erasure": partial(_program, *GATES["[[450,32,8]]"], 1e-3, erasure=0.5),
        "large: Clifford and inverse, cyclic-98-18-4": partial(clifford_and_inverse, "cyclic-98-18-4"),
        "large: Clifford and inverse, cyclic-450-32-8": partial(clifford_and_inverse, "cyclic-450-32-8"),
    }
    if matrix:
        alone["large: IDLE 100 [[400,16,6]]"] = partial(_program, matrix, "IDLE 100", 1e-3)
    return chosen + [Workload(name, circuit, with_peers=False) for name, circuit in alone.items()]


def _program(code, program, p, **options):
    return hgp_stim.generate_circuit(
        hgp_stim.load_code(code), program, p=p, noise="idle-per-round", **options
    )


def clifford_and_inverse(code):
    clifford = random_clifford(hgp_stim.load_code(code).k, 0)
    return _program(code, clifford, 5e-4, synthesis="layers", experiment="hardware", echo=True)


def gate(name, p):
    """What builds the CZ on one of `GATES`."""
    return partial(_program, *GATES[name], p)


def stim_memory(task, p):
    """What builds one of stim's memories, at distance 7."""
    noise = (
        "after_clifford_depolarization",
        "after_reset_flip_probability",
        "before_measure_flip_probability",
        "before_round_data_depolarization",
    )
    return partial(stim.Circuit.generated, task, distance=7, rounds=7, **dict.fromkeys(noise, p))


def _z_errors(matrix, p):
    code = hgp_stim.load_code(matrix)
    qubits = " ".join(map(str, range(code.n)))

    def parity(support):
        return " ".join(f"rec[{qubit - code.n}]" for qubit in support)

    lines = [f"RX {qubits}", f"Z_ERROR({p}) {qubits}", f"MX {qubits}"]
    lines += [f"DETECTOR {parity(check)}" for check in code.hx.tolil().rows]
    lines += [f"OBSERVABLE_INCLUDE({i}) {parity(logical.x)}" for i, logical in enumerate(code.logicals)]
    return stim.Circuit("\n".join(lines))
