"""Read off what a circuit does to a code, signs included, with stim's tableau simulator."""

import re
from collections.abc import Sequence

import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.css import Support
from hgp_stim.codes.product import HgpCode
from hgp_stim.errors import InputError

MAX_SIMULATED_QUBITS = 50_000
#: An operator that should have the value +1, and how a message names it.
Named = tuple[str, stim.PauliString]


class VerificationError(Exception):
    """A circuit does not do what was claimed; the message names the first thing that went wrong.

    >>> import hgp_stim
    >>> hgp_stim.logical_tableau(hgp_stim.load_code("surface-2"), stim.Circuit("Z 0"))
    Traceback (most recent call last):
    hgp_stim.verify.action.VerificationError: check Sx(0,0) comes back with sign -1
    """


def logical_tableau(
    code: HgpCode,
    circuit: stim.Circuit,
    start: Sequence[int] | None = None,
    end: Sequence[int] | None = None,
    extra: Sequence[int] = (),
) -> stim.Tableau:
    """The circuit's logical action; VerificationError unless every check comes back as +1.

    The data is on qubits 0..n-1, or on `start` before and `end` after; other qubits begin in |0⟩.
    Noise is ignored. The qubits in `extra` count as further, unencoded, logical qubits.

    >>> import hgp_stim
    >>> logical_tableau(hgp_stim.load_code("surface-2"), stim.Circuit("Z 1 3")).to_pauli_string()
    stim.PauliString("+Z")
    """
    start, end = (range(code.n) if places is None else places for places in (start, end))
    first_reference = max(circuit.num_qubits, max(start) + 1, max(extra, default=0) + 1)
    references = range(first_reference, first_reference + code.k + len(extra))
    run = Run(_bell_pairs(code, start, extra, references) + without_annotations(circuit), references.stop)
    checks = [
        (f"check {c.label}", run.pauli(c.basis, [end[q] for q in c.qubits])) for c in code.checks if c.qubits
    ]
    run.require_plus_one(checks)
    lines = {basis: _lines(code, basis, end, extra) for basis in "XZ"}
    outputs = [run.pauli(basis, line) for basis in "XZ" for line in lines[basis]]
    span = gf2.Span(map(run.randomness, outputs))
    labels = [logical.label for logical in code.logicals] + [f"qubit {qubit}" for qubit in extra]
    images: dict[str, list[stim.PauliString]] = {"X": [], "Z": []}
    pairs: list[Named] = []
    for basis, image_list in images.items():
        for label, reference in zip(labels, references, strict=True):
            marker = run.pauli(basis, [reference])
            factors = span.solve(run.randomness(marker))
            if factors is None:
                raise VerificationError(
                    f"logical {basis}({label}) is lost: it is measured, or left entangled"
                )
            image = stim.PauliString(len(references))
            for factor in gf2.support(factors):
                image *= stim.PauliString({factor % len(references): "XZ"[factor // len(references)]})
                marker *= outputs[factor]
            # Both products carry the same phase, so dividing by it leaves two Hermitian operators.
            marker, image = marker / image.sign, image / image.sign
            image_list.append(image * run.value(marker))
            pairs.append((f"logical {basis}({label})", marker))
    run.require_same_for_all_outcomes(checks + pairs)
    return stim.Tableau.from_conjugated_generators(xs=images["X"], zs=images["Z"])


def without_annotations(circuit: stim.Circuit) -> stim.Circuit:
    return stim.Circuit(re.sub(r"(?m)^ *(DETECTOR|OBSERVABLE_INCLUDE).*", "", str(circuit.without_noise())))


class Run:
    """The state that a noiseless circuit leaves, for one seeded choice of its random outcomes."""

    def __init__(self, circuit: stim.Circuit, qubits: int) -> None:
        if qubits > MAX_SIMULATED_QUBITS:
            raise InputError(
                f"verification needs {qubits:,} qubits here; the limit is {MAX_SIMULATED_QUBITS:,}"
            )
        self.circuit, self.qubits = circuit, qubits
        simulator = stim.TableauSimulator(seed=0)
        simulator.set_num_qubits(qubits)
        try:
            simulator.do(circuit)
        except (ValueError, IndexError) as error:
            raise InputError(f"stim cannot run the circuit: {error}") from None
        self._inverse = simulator.current_inverse_tableau()

    def pauli(self, basis: str, qubits: Sequence[int]) -> stim.PauliString:
        return stim.PauliString(self.qubits) * stim.PauliString(dict.fromkeys(qubits, basis))

    def randomness(self, pauli: stim.PauliString) -> int:
        """A vector that is linear in the operator, and zero just when the operator has a definite value."""
        return int.from_bytes(self._inverse(pauli).to_numpy(bit_packed=True)[0].tobytes(), "little")

    def value(self, pauli: stim.PauliString) -> int:
        return 0 if self.randomness(pauli) else int(self._inverse(pauli).sign.real)

    def require_plus_one(self, operators: Sequence[Named]) -> None:
        for name, pauli in operators:
            if (value := self.value(pauli)) != 1:
                problem = "comes back with sign -1" if value else "does not come back: its value is random"
                raise VerificationError(f"{name} {problem}")

    def require_same_for_all_outcomes(self, operators: Sequence[Named]) -> None:
        """One run sees one branch; stim's error analysis finds any value that differs in another."""
        products = ("*".join(f"{'IXYZ'[p[q]]}{q}" for q in p.pauli_indices()) for _, p in operators)
        probe = stim.Circuit("\n".join(f"MPP {product}\nDETECTOR rec[-1]" for product in products))
        model = (self.circuit + probe).detector_error_model(allow_gauge_detectors=True)
        random = [
            target.val for line in model.flattened() if line.type == "error" for target in line.targets_copy()
        ]
        if random:
            raise VerificationError(
                f"the sign of {operators[min(random)][0]} depends on a random outcome that nothing corrects"
            )


def _lines(code: HgpCode, basis: str, places: Sequence[int], extra: Sequence[int]) -> list[Support]:
    own = [tuple(places[qubit] for qubit in (q.x if basis == "X" else q.z)) for q in code.logicals]
    return own + [(qubit,) for qubit in extra]


def _bell_pairs(
    code: HgpCode, places: Sequence[int], extra: Sequence[int], references: range
) -> stim.Circuit:
    """A unitary that sets all checks to +1 and entangles each logical qubit with its reference."""
    pivoted, _ = gf2.reduced_on(gf2.packed_rows(code.hx), range(code.n))
    fans = {
        places[pivot]: [places[q] for q in gf2.support(row) if q != pivot] for pivot, row in pivoted.items()
    }
    fans |= zip(references, map(list, _lines(code, "X", places, extra)), strict=True)
    pairs = " ".join(f"{control} {target}" for control, targets in fans.items() for target in targets)
    return stim.Circuit(f"H {' '.join(map(str, fans))}\nCX {pairs}")
