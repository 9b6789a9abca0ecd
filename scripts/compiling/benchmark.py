"""Time compiling, verifying and generating, each in a fresh process. Prints a Markdown table."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import stim

GATES_722 = ["CZ_S", "H_SWAP_SIBLING", "CZ L15.15 R15.15", "XCX L16.17 R18.15", "CX 0 5", "S 0", "H 0", "T 0"]


def random_program(gates, qubits, seed=0):
    """Gates drawn evenly from all of stim's one- and two-qubit unitaries."""
    chance = random.Random(seed)
    known = [
        gate
        for _, gate in sorted(stim.gate_data().items())
        if gate.is_unitary and not gate.takes_pauli_targets
    ]
    drawn = [chance.choice(known) for _ in range(gates)]
    return "; ".join(
        " ".join([g.name, *map(str, chance.sample(range(qubits), 1 + g.is_two_qubit_gate))]) for g in drawn
    )


def measure(label, *words):
    process = subprocess.Popen(
        [sys.executable, "-m", "hgp_stim", *map(str, words)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{label} failed")
    print(f"| {label} | {usage.ru_utime + usage.ru_stime:.1f} | {usage.ru_maxrss / 1024:.0f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large-seed", help="MacKay's 96.3.963 matrix, for the [[11520,2504]] rows")
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    print("| job | CPU seconds | peak MB |\n| --- | --- | --- |")
    for gate in GATES_722[: 1 if args.quick else None]:
        measure(f"`verify sym-722-32-9`, `{gate}`", "verify", "sym-722-32-9", "--program", gate)
    for length in [3] if args.quick else [100, 200, 400]:
        program = random_program(length, 18)
        measure(
            f"`verify sym-200-18-5`, {length} random gates", "verify", "sym-200-18-5", "--program", program
        )
    if args.large_seed:
        measure("`info --json` on [[11520,2504,6]]", "info", args.large_seed, "--json")
        with tempfile.TemporaryDirectory() as folder:
            words = ["--program", "IDLE 10", "--p", 1e-3, "--out", Path(folder, "idle.stim")]
            measure("`generate` of `IDLE 10` on it, with noise", "generate", args.large_seed, *words)


if __name__ == "__main__":
    main()
