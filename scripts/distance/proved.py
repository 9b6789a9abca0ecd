"""Proves again each fold that `codes/fold_distance.py` records as keeping the distance."""

import sys

import hgp_stim
from hgp_stim.codes.fold_distance import PROVED

_BUDGET_SECONDS = 600


def main():
    failed = False
    for (fold, staggered), names in PROVED.items():
        for code in map(hgp_stim.load_code, names[:1] if "--quick" in sys.argv else names):
            synthesis = "layers" if staggered else "gates"
            circuit = hgp_stim.generate_circuit(code, fold, synthesis=synthesis)
            result = hgp_stim.circuit_distance(circuit, budget=_BUDGET_SECONDS)
            print(f"{code.name} {fold} --synthesis {synthesis}: {result}", flush=True)
            failed |= result.lower < code.d
    sys.exit("a recorded proof does not hold" if failed else 0)


if __name__ == "__main__":
    main()
