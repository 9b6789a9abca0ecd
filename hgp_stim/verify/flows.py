"""Prove that a circuit with logical measurements is its program: the same stabilizer flows, and no others.

With each logical qubit entangled with a reference, a flow becomes a parity that is always the same. stim's
error analysis shows that it is, and one run shows its sign. That nothing else is deterministic follows
from the rank of sampled Pauli frames: sampling can only fall short of the true rank, so a pass is a proof.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.css import CssCode
from hgp_stim.errors import InputError
from hgp_stim.experiments.observables import deterministic_parities, process_observables
from hgp_stim.programs.program import Program
from hgp_stim.programs.qubits import pauli_text
from hgp_stim.stim_data.outcomes import Outcome
from hgp_stim.verify.action import Encoding, VerificationError, check_size, first_random, without_annotations

# With so many frames more than the rank, a right circuit falls short with probability 2^-64.
_SPARE_FRAMES = 64


@dataclass(frozen=True)
class _Claim:
    """After the circuit, `pauli` times the parity of `records` is always +1."""

    name: str
    pauli: stim.PauliString
    records: frozenset[int] = frozenset()


def _claim(name: str, pauli: stim.PauliString, outcomes: Sequence[Outcome]) -> _Claim:
    records: frozenset[int] = frozenset()
    for outcome in outcomes:
        records ^= set(outcome.records)
    return _Claim(name, pauli * (-1) ** sum(outcome.inverted for outcome in outcomes), records)


def require_flows(
    program: Program,
    circuit: stim.Circuit,
    outcomes: Sequence[Outcome],
    start: Sequence[int],
    end: Sequence[int],
) -> int:
    """VerificationError unless the circuit is the program on every input; returns the number of flows.

    The data is on `start` before and on `end` after. `outcomes` are the program's measurements in order.
    """
    code = program.code
    by_number = dict(zip((each.outcome for each in program.measurements), outcomes, strict=True))
    encoding = Encoding(code, circuit, start, end)
    claims = [_Claim(name, pauli) for name, pauli in encoding.checks()]
    flows = process_observables(program)
    for flow in flows:
        name = f"the flow {_flow_text(code, flow.before, flow.after, flow.measurements)}"
        read = [by_number[number] for number in flow.measurements]
        claims.append(_claim(name, encoding.marker(flow.before, flow.after), read))
    _require_claims(encoding.circuit, claims)
    lines = [
        (basis, line)
        for basis in "XZ"
        for line in encoding.lines(basis, end) + [(r,) for r in encoding.references]
    ]
    _require_rank(encoding.circuit, lines, outcomes, len(lines) + len(outcomes) - len(flows))
    return len(flows)


def require_distribution(logical: stim.Circuit, circuit: stim.Circuit, outcomes: Sequence[Outcome]) -> int:
    """VerificationError unless the outcomes are distributed as the records of the `logical` circuit are.

    Returns the number of deterministic parities.
    """
    check_size(circuit.num_qubits)
    reference, claims = logical.reference_sample(), []
    for parity in map(gf2.support, deterministic_parities(logical)):
        value = int(reference[list(parity)].sum() % 2)
        name = f"the parity {' xor '.join(f'm{at}' for at in parity)} = {value}"
        claims.append(_claim(name, stim.PauliString(0) * (-1) ** value, [outcomes[at] for at in parity]))
    bare = without_annotations(circuit)
    _require_claims(bare, claims)
    _require_rank(bare, [], outcomes, len(outcomes) - len(claims))
    return len(claims)


def _flow_text(code: CssCode, before: stim.PauliString, after: stim.PauliString, read: Sequence[int]) -> str:
    return " xor ".join(
        [f"{pauli_text(code, before, signed=False)} -> {pauli_text(code, after)}", *(f"m{at}" for at in read)]
    )


def _require_claims(circuit: stim.Circuit, claims: Sequence[_Claim]) -> None:
    """Measure each claim's Pauli, and declare a detector on it and the claim's records."""
    lines, measured, own = [], circuit.num_measurements, []
    for claim in claims:
        product = "*".join(f"{'IXYZ'[claim.pauli[q]]}{q}" for q in claim.pauli.pauli_indices())
        lines.append(f"MPP {product}" if product else "MPAD 0")
        own.append([*claim.records, measured])
        measured += 1
        lines.append(" ".join(["DETECTOR", *(f"rec[{record - measured}]" for record in own[-1])]))
    probed = circuit + stim.Circuit("\n".join(lines))
    try:
        random, sample = first_random(probed), probed.reference_sample()
    except (ValueError, IndexError) as error:
        raise InputError(f"stim cannot run the circuit: {error}") from None
    if random is not None:
        raise VerificationError(f"{claims[random].name} does not hold: its value is random")
    for claim, records in zip(claims, own, strict=True):
        if (-1) ** int(sample[records].sum()) != claim.pauli.sign:
            raise VerificationError(f"{claim.name} comes out with the opposite sign")


def _require_rank(
    circuit: stim.Circuit, paulis: Sequence[tuple[str, Sequence[int]]], outcomes: Sequence[Outcome], rank: int
) -> None:
    simulator = stim.FlipSimulator(batch_size=rank + _SPARE_FRAMES, num_qubits=circuit.num_qubits, seed=0)
    simulator.do(circuit)
    xs, zs, flips, _, _ = simulator.to_numpy(
        bit_packed=True, output_xs=True, output_zs=True, output_measure_flips=True
    )
    rows = [(zs if basis == "X" else xs)[list(qubits)] for basis, qubits in paulis]
    rows += [flips[list(outcome.records)] for outcome in outcomes]
    span = gf2.Span(int.from_bytes(np.bitwise_xor.reduce(each).tobytes(), "little") for each in rows)
    if span.rank < rank:
        raise VerificationError(
            f"{rank - span.rank} parities of outcomes and logical Paulis that the program leaves random are "
            "deterministic here"
        )
