"""Proves again each case in which the compiler holds that a gate keeps the distance, and does not warn."""

import sys

import hgp_stim
from hgp_stim.codes import fold_distance
from hgp_stim.gadgets import unproved
from scripts.distance.table import program_for

_BUDGET_SECONDS = 600
_COLUMNS = {unproved.ROUND_ROBINS: ("CZ", "XCX"), unproved.MEASUREMENTS: ("measurement",)}


def cases(count):
    """The code, program and synthesis of each proof, for the first `count` codes of each kind."""
    for (fold, staggered), names in fold_distance.PROVED.items():
        for code in map(hgp_stim.load_code, names[:count]):
            yield code, fold, "layers" if staggered else "gates"
    for kind, names in unproved.PROVED.items():
        for code in map(hgp_stim.load_code, names[:count]):
            yield from ((code, program_for(code, column), "auto") for column in _COLUMNS[kind])


def main():
    failed = False
    for code, program, synthesis in cases(1 if "--quick" in sys.argv else None):
        circuit = hgp_stim.generate_circuit(code, program, synthesis=synthesis)
        result = hgp_stim.circuit_distance(circuit, budget=_BUDGET_SECONDS)
        print(f"{code.name} {program} --synthesis {synthesis}: {result}", flush=True)
        failed |= result.lower < code.d
    sys.exit("a recorded proof does not hold" if failed else 0)


if __name__ == "__main__":
    main()
