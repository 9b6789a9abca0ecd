"""Verified fault-tolerant logical gates on hypergraph product codes."""

from hgp_stim.circuits.experiment import Experiment, build_experiment, generate_circuit
from hgp_stim.circuits.noise import add_noise
from hgp_stim.circuits.observables import Observable
from hgp_stim.circuits.options import CircuitOptions
from hgp_stim.circuits.resources import Resources, coupling_graph
from hgp_stim.codes.catalog import catalog_names, load_code, reed_muller_code
from hgp_stim.codes.classical import Distance, classical_distance
from hgp_stim.codes.css import CssCode, Logical
from hgp_stim.codes.gf2 import triangular_kernel
from hgp_stim.codes.info import code_info
from hgp_stim.codes.partitions import diagonal_twin_partition, sibling_partition
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.seeds import as_seed, symmetrize
from hgp_stim.errors import InputError
from hgp_stim.gates.compiler import compile_program
from hgp_stim.gates.parsing import parse_program
from hgp_stim.gates.program import Program
from hgp_stim.gates.steps import Schedule, Step

__all__ = [
    "CircuitOptions",
    "CssCode",
    "Distance",
    "Experiment",
    "HgpCode",
    "InputError",
    "Logical",
    "Observable",
    "Program",
    "Resources",
    "Schedule",
    "Step",
    "add_noise",
    "as_seed",
    "build_experiment",
    "catalog_names",
    "classical_distance",
    "code_info",
    "compile_program",
    "coupling_graph",
    "diagonal_twin_partition",
    "generate_circuit",
    "load_code",
    "parse_program",
    "reed_muller_code",
    "sibling_partition",
    "symmetrize",
    "triangular_kernel",
]
