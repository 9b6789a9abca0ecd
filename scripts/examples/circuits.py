"""Write the example circuits of circuits/ into a folder."""

import argparse

import hgp_stim


def write_examples(folder):
    code, toric = hgp_stim.load_code("sym-98-32-3"), hgp_stim.load_code("toric-3")
    cz = "CZ L4.3 R3.4"
    hgp_stim.write_circuits([code], [cz], folder, [1e-3], noise="idle-per-round")
    hgp_stim.write_circuits(
        [code], [cz, "CZ_S", "CZ_SIBLING", "H_SWAP_SIBLING"], folder, experiment="unitary"
    )
    hgp_stim.write_circuits([code], ["S L3.3"], folder, [1e-3])
    hgp_stim.write_circuits([toric], ["T 0"], folder)
    for file_format in ("stim", "qasm"):
        device = {"experiment": "hardware", "basis": "X", "echo": True, "native": "cz"}
        hgp_stim.write_circuits([toric], ["CZ 0 1"], folder, file_format=file_format, **device)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    write_examples(parser.parse_args().folder)
