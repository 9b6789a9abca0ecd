"""Confirming a certificate, for the circuit as the search saw it."""

from collections.abc import Mapping, Sequence
from typing import Any

import stim

from hgp_stim.distance import checker
from hgp_stim.distance.checker import NotConfirmed
from hgp_stim.distance.faults import Fault, locate, replay_faults
from hgp_stim.noise.heralds import hide_heralds


def check_certificate(certificate: Mapping[str, Any], circuit: stim.Circuit) -> tuple[int, int | None]:
    """Confirm both bounds of a certificate, with a checker that shares no code with the search.

    Each of its `faults` must then be one that the circuit's noise can make in that tick, and together they
    are replayed in stim. Their labels (`when`, `gate`, `names` and `coordinates`) are not checked.

    Args:
        certificate: From `CircuitDistance.certificate`, or a file of it read as JSON.
        circuit: The circuit with its noise. Erasure flags are hidden first, as for the search.

    Returns:
        The lower and the upper bound. The upper is None if the certificate has none.

    Raises:
        NotConfirmed: The certificate is malformed, does not prove its bounds for this circuit, or lists
            faults that are no failure of it.

    >>> import hgp_stim
    >>> circuit = hgp_stim.generate_circuit(hgp_stim.load_code("toric-3"), "IDLE 1", p=1e-3)
    >>> check_certificate(hgp_stim.circuit_distance(circuit).certificate(), circuit)
    (3, 3)
    """
    flat = hide_heralds(circuit).flattened()
    lower, upper = checker.check_certificate(certificate, flat)
    if upper is not None:
        causes = locate(flat, certificate["mechanisms"], {}, every=True)
        faults = [_find(listed, number, causes) for number, listed in enumerate(certificate["faults"])]
        if replay_faults(flat, faults) != ([], list(certificate["observables"])):
            raise NotConfirmed("replayed in stim, the listed `faults` are no unseen failure")
    return lower, upper


def _find(listed: Mapping[str, Any], number: int, causes: Sequence[Fault]) -> Fault:
    """Other rates of the same noise fuse into other instructions, so `instruction` only breaks ties."""
    try:
        alike = [fault for fault in causes if _action(vars(fault)) == _action(listed)]
        nearest = sorted(alike, key=lambda fault: abs(fault.instruction - listed["instruction"]))
    except (LookupError, TypeError, ValueError) as error:
        raise NotConfirmed(f"fault {number} of `faults` is malformed: {error!r:.200}") from None
    if not nearest:
        raise NotConfirmed(f"fault {number} of `faults` causes none of the `mechanisms` in this circuit")
    return nearest[0]


def _action(fault: Mapping[str, Any]) -> tuple[int, int | None, dict[int, str]]:
    pairs = zip(fault["qubits"], fault["pauli"], strict=True)
    return fault["tick"], fault["measurement"], {qubit: pauli for qubit, pauli in pairs if pauli != "I"}
