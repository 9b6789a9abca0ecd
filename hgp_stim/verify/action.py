"""Read off what a circuit does to a code, signs included, with stim's tableau simulator."""

import re
from collections.abc import Sequence

import stim

from hgp_stim.codes import gf2
from hgp_stim.codes.catalog import CodeSource, as_code
from hgp_stim.codes.css import CssCode, Support
from hgp_stim.errors import InputError
from hgp_stim.programs.qubits import qubit_label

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
    code: CodeSource,
    circuit: stim.Circuit,
    start: Sequence[int] | None = None,
    end: Sequence[int] | None = None,
    extra: Sequence[int] = (),
) -> stim.Tableau:
    """Read off a circuit's logical action, signs included. Noise is ignored.

    Args:
        code: The code of each block.
        circuit: A circuit that takes encoded data; other qubits begin in |0⟩.
        start: The qubits that hold the data before it, block after block; by default 0 to n-1.
        end: Those that hold it after; by default from 0 on as well.
        extra: Qubits that count as further, unencoded, logical qubits.

    Returns:
        The tableau on the logical qubits.

    Raises:
        VerificationError: A check does not come back as +1, a logical operator is lost, or the action depends
            on a measurement's outcome.
        InputError: The circuit is too large to simulate, or the qubits are not whole blocks.

    >>> import hgp_stim
    >>> logical_tableau(hgp_stim.load_code("surface-2"), stim.Circuit("Z 1 3")).to_pauli_string()
    stim.PauliString("+Z")
    """
    code = as_code(code)
    size = next((len(places) for places in (start, end) if places is not None), code.n)
    start, end = (range(size) if places is None else places for places in (start, end))
    encoding = Encoding(code, circuit, start, end, extra)
    references, checks = encoding.references, encoding.checks()
    run = Run(encoding.circuit, encoding.qubits)
    run.require_plus_one(checks)
    lines = {basis: encoding.lines(basis, end) for basis in "XZ"}
    outputs = [run.pauli(basis, line) for basis in "XZ" for line in lines[basis]]
    span = gf2.Span(map(run.randomness, outputs))
    labels = [qubit_label(code, q) for q in range(len(references) - len(extra))] + [
        f"qubit {q}" for q in extra
    ]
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


def check_size(qubits: int) -> None:
    if qubits > MAX_SIMULATED_QUBITS:
        raise InputError(f"verification needs {qubits:,} qubits here; the limit is {MAX_SIMULATED_QUBITS:,}")


def first_random(circuit: stim.Circuit) -> int | None:
    """The first detector of a noiseless circuit whose value is not always the same, if there is one."""
    model = circuit.detector_error_model(allow_gauge_detectors=True).flattened()
    return min(
        (target.val for line in model if line.type == "error" for target in line.targets_copy()), default=None
    )


class Run:
    """The state that a noiseless circuit leaves, for one seeded choice of its random outcomes."""

    def __init__(self, circuit: stim.Circuit, qubits: int) -> None:
        check_size(qubits)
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
        if (random := first_random(self.circuit + probe)) is not None:
            raise VerificationError(
                f"the sign of {operators[random][0]} depends on a random outcome that nothing corrects"
            )


class Encoding:
    """`circuit` first sets all checks to +1 and entangles each logical qubit with a reference, then runs."""

    def __init__(
        self,
        code: CssCode,
        circuit: stim.Circuit,
        start: Sequence[int],
        end: Sequence[int],
        extra: Sequence[int] = (),
    ) -> None:
        if len(start) != len(end) or len(start) % code.n or not len(start):
            raise InputError(
                f"start and end must each list the {code.n} qubits of one block, or of several alike"
            )
        self._code, self._end, self._extra = code, end, extra
        first = max(circuit.num_qubits, max(start) + 1, max(end) + 1, max(extra, default=0) + 1)
        self.references = range(first, first + len(start) // code.n * code.k + len(extra))
        self.qubits = self.references.stop
        check_size(self.qubits)
        pivoted, _ = gf2.reduced_on(gf2.packed_rows(code.hx), range(code.n))
        fans = {
            block[pivot]: [block[q] for q in gf2.support(row) if q != pivot]
            for block in self._blocks(start)
            for pivot, row in pivoted.items()
        }
        fans |= zip(self.references, map(list, self.lines("X", start)), strict=True)
        pairs = " ".join(f"{control} {target}" for control, targets in fans.items() for target in targets)
        self.circuit = stim.Circuit(f"H {' '.join(map(str, fans))}\nCX {pairs}") + without_annotations(
            circuit
        )
        self._final_lines = {basis: self.lines(basis, end) for basis in "XZ"}

    def _blocks(self, places: Sequence[int]) -> list[Sequence[int]]:
        return [places[at : at + self._code.n] for at in range(0, len(places), self._code.n)]

    def _pauli(self, basis: str, qubits: Sequence[int]) -> stim.PauliString:
        return stim.PauliString(self.qubits) * stim.PauliString(dict.fromkeys(qubits, basis))

    def lines(self, basis: str, places: Sequence[int]) -> list[Support]:
        """Each logical qubit's line of this type, if the data is on these qubits."""
        supports = [q.x if basis == "X" else q.z for q in self._code.logicals]
        own = [tuple(block[qubit] for qubit in line) for block in self._blocks(places) for line in supports]
        return own + [(qubit,) for qubit in self._extra]

    def checks(self) -> list[Named]:
        """Every check at the end."""
        return [
            (
                f"check {check.label}" + f" of block {at}" * bool(at),
                self._pauli(check.basis, [block[q] for q in check.qubits]),
            )
            for at, block in enumerate(self._blocks(self._end))
            for check in self._code.checks
            if check.qubits
        ]

    def marker(self, before: stim.PauliString, after: stim.PauliString) -> stim.PauliString:
        """The operator that is +1 at the end if the circuit takes one logical Pauli to the other."""
        marker = stim.PauliString(self.qubits) * stim.PauliString(
            {self.references[q]: before[q] for q in before.pauli_indices()}
        )
        for basis in "XZ":
            for qubit in after.pauli_indices(basis + "Y"):
                marker *= self._pauli(basis, self._final_lines[basis][qubit])
        # A reference holds the transpose, which negates Y; and Y is i·X·Z.
        return (
            marker
            * before.sign
            * after.sign
            * (-1) ** len(before.pauli_indices("Y"))
            * 1j ** (len(after.pauli_indices("Y")) % 4)
        )
