"""Check a Clifford circuit against the program that it claims to run."""

import stim

from hgp_stim.codes.catalog import CodeSource, as_code
from hgp_stim.codes.css import CssCode
from hgp_stim.errors import InputError
from hgp_stim.programs.qubits import pauli_text, qubit_label
from hgp_stim.verify.action import VerificationError


def _rows(code: CssCode, tableau: stim.Tableau) -> list[tuple[str, stim.PauliString]]:
    outputs = {"X": tableau.x_output, "Z": tableau.z_output}
    return [
        (f"{basis}({qubit_label(code, q)})", outputs[basis](q))
        for q in range(len(tableau))
        for basis in outputs
    ]


def describe_action(code: CodeSource, tableau: stim.Tableau) -> list[str]:
    """A logical tableau in words.

    Args:
        code: The code whose labels to use.
        tableau: An action on its logical qubits.

    Returns:
        One line for each logical Pauli that the tableau changes.

    >>> import hgp_stim
    >>> describe_action(hgp_stim.load_code("surface-3"), stim.Tableau.from_named_gate("S_DAG"))
    ['X(L2.2) -> -Y(L2.2)']
    """
    code = as_code(code)
    images = ((name, pauli_text(code, image)) for name, image in _rows(code, tableau))
    return [f"{name} -> {image}" for name, image in images if image != f"+{name}"]


def require_tableau(code: CssCode, actual: stim.Tableau, wanted: stim.Tableau) -> None:
    for (name, got), (_, expected) in zip(_rows(code, actual), _rows(code, wanted), strict=True):
        if got != expected:
            raise VerificationError(
                f"logical {name} becomes {pauli_text(code, got)}, and the program makes it "
                f"{pauli_text(code, expected)}"
            )


def require_deterministic(circuit: stim.Circuit) -> None:
    """Without noise, no detector or observable may be random."""
    try:
        circuit.without_noise().detector_error_model()
    except (ValueError, IndexError) as error:
        lines = [line.strip() for line in str(error).splitlines()]
        if "non-deterministic" not in str(error):
            raise InputError(f"stim cannot run the circuit: {lines[0]}") from None
        named = next((line for line in lines if line[:1] in ("D", "L") and line[1:2].isdigit()), lines[0])
        raise VerificationError(f"a detector or observable is random without noise: {named}") from None
