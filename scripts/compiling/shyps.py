"""A random 18-qubit Clifford and its inverse beside the published SHYPS circuit, under the same noise.

The SHYPS file is shyps_r3_two_codeblocks_random_clifford_logical_simulation_circuit_p_0.0005.stim of
PhotonicInc/ComputingEfficientlyInQLDPCCodes (arXiv 2502.07150); name it in HGP_STIM_SHYPS, or its row is
left out. Writes results/shyps.csv, and renews the table of docs/computations.md.
"""

import os

import numpy as np
import stim

import hgp_stim
from hgp_stim.numerics.intervals import binomial_interval
from hgp_stim.stim_data.circuit_text import each_layer, split_layers
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table
from scripts.common.programs import random_clifford

P = 5e-4
MODELS = {
    "no idle noise": hgp_stim.NoiseModel(
        one_qubit_gate=1, two_qubit_gate=1, reset=1, measurement=1, relative=True
    ),
}
#: The code or the file, the noise, the seed of the Clifford and of the shots, the shots, the synthesis and
#: the Clifford's qubits. Gate by gate, one on all 18 takes 4,400 rounds with its inverse: too many to decode.
CASES = [
    *[
        (file, noise, 0, shots)
        for file in filter(None, [os.environ.get("HGP_STIM_SHYPS")])
        for noise, shots in (("its own", 8000), ("no idle noise", 8000))
    ],
    *[("cyclic-98-18-4", "no idle noise", seed, 8000) for seed in range(2)],
    ("cyclic-98-18-4", "idle-per-round", 0, 4000),
    ("cyclic-98-18-4", "uniform", 0, 10_000),
    *[("cyclic-98-18-4", "no idle noise", 0, 4000, synthesis, 4) for synthesis in ("layers", "gates")],
]
# Rounds of the published circuit, which does not tag them.
SHYPS_ROUNDS = 127


def bare(circuit):
    """Without noise, and without the identity gates that mark where a block idles."""
    gates = stim.Circuit()
    for op in circuit.without_noise().flattened():
        if op.name != "I":
            gates.append(op)
    return gates


def measure(source, noise, seed, shots, synthesis="layers", size=None):
    if source == os.environ.get("HGP_STIM_SHYPS"):
        name, rounds, circuit = "SHYPS, two [[49,9,4]]", SHYPS_ROUNDS, hgp_stim.read_circuit(source)
        if noise != "its own":
            circuit = hgp_stim.add_noise(bare(circuit), MODELS[noise], P)
    else:
        code = hgp_stim.load_code(source)
        size = size or code.k
        ours = hgp_stim.build_experiment(
            code, random_clifford(size, seed), synthesis=synthesis, experiment="hardware", echo=True
        )
        name, rounds = f"Clifford {seed} on {size} qubits, `{synthesis}`", ours.schedule.rounds
        circuit = hgp_stim.add_noise(ours.circuit, MODELS.get(noise, noise), P)
    decoder = hgp_stim.resolve_decoder("bposd")
    compiled = decoder.compile_decoder_for_dem(dem=circuit.detector_error_model())
    sampler = circuit.compile_detector_sampler(seed=seed)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    ops = ((op, repeats) for layer, repeats in each_layer(split_layers(circuit)) for op in layer.instructions)
    return {
        "circuit": name,
        "noise": noise,
        "qubits": circuit.num_qubits,
        "rounds": rounds,
        "two_qubit_gates": sum(
            n * len(op.qubits) // 2 for op, n in ops if op.is_physical and op.gate.is_two_qubit_gate
        ),
        "couplings": len(hgp_stim.coupling_graph(circuit)),
        "bposd_version": decoder.version,
        "shots": shots,
        "failures": int(np.any(predicted != flips, axis=1).sum()),
    }


def fill_in(page, rows):
    def failures(row):
        fit = binomial_interval(int(row["failures"]), int(row["shots"]), 1000)
        return f"{row['failures']}/{int(row['shots']):,} = {fit.best:.2%} ({fit.low:.2%} to {fit.high:.2%})"

    counts = ("qubits", "rounds", "two_qubit_gates", "couplings")
    header = ["circuit", "noise", *(name.replace("two_qubit_", "two-qubit ") for name in counts)]
    cells = [
        [row["circuit"], row["noise"], *(f"{int(row[name]):,}" for name in counts), failures(row)]
        for row in rows
    ]
    return renew(
        page, {"shyps": table([*header, f"failures, `bposd` version {rows[0]['bposd_version']}"], cells)}
    )


if __name__ == "__main__":
    quick = [("toric-3", "no idle noise", 0, 100)]
    page = ROOT / "docs" / "computations.md"
    measure_cases(__doc__, measure, CASES, quick, ROOT / "results" / "shyps.csv", (page, fill_in))
