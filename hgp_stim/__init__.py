"""Verified fault-tolerant logical gates on hypergraph product codes."""

from hgp_stim.circuits.resources import Resources, coupling_graph
from hgp_stim.codes.automorphisms import (
    Automorphism,
    AutomorphismGroup,
    automorphism_group,
    automorphisms,
    find_automorphism,
)
from hgp_stim.codes.catalog import catalog_names, load_code, load_factory, reed_muller_code
from hgp_stim.codes.classical import Distance, classical_distance
from hgp_stim.codes.css import CssCode, Logical
from hgp_stim.codes.families import circulant_seed, hamming_seed, random_ldpc_seed, repetition_seed, ring_seed
from hgp_stim.codes.gf2 import triangular_kernel
from hgp_stim.codes.info import code_info
from hgp_stim.codes.partitions import diagonal_twin_partition, sibling_partition
from hgp_stim.codes.product import HgpCode
from hgp_stim.codes.schedule_files import syndrome_schedule
from hgp_stim.codes.seed_files import parse_seed, read_seed
from hgp_stim.codes.seeds import as_seed, symmetrize
from hgp_stim.codes.syndrome_schedule import SyndromeSchedule
from hgp_stim.compiler.compilation import compile_program
from hgp_stim.compiler.schedule import Schedule
from hgp_stim.decoders.bposd.attempt import Attempt
from hgp_stim.decoders.bposd.decoder import BpOsd
from hgp_stim.decoders.device_records import DecodedRecords, decode_events, decode_records
from hgp_stim.decoders.registry import resolve_decoder, sinter_decoders
from hgp_stim.decoders.reshape.code_capacity import reshape_correction
from hgp_stim.decoders.reshape.decoder import ReShape
from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.decoders.windows.stream import DecodingStream
from hgp_stim.demo import run_demo
from hgp_stim.distance import (
    CircuitDistance,
    Fault,
    check_certificate,
    circuit_distance,
    partition_distance,
    replay_faults,
)
from hgp_stim.errors import HgpStimWarning, InputError
from hgp_stim.experiments.experiment import Experiment, build_experiment, generate_circuit
from hgp_stim.experiments.observables import Observable
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.experiments.segments import Segments, build_segments
from hgp_stim.files.folders import write_circuits
from hgp_stim.files.formats import read_circuit, read_error_model, split_steps, to_qasm
from hgp_stim.files.manifest import read_manifest
from hgp_stim.files.records import read_records, write_records
from hgp_stim.gadgets.steps import Step
from hgp_stim.noise.channels import add_noise
from hgp_stim.noise.heralds import insert_heralds
from hgp_stim.noise.models import NoiseModel
from hgp_stim.plots.budgets import plot_error_budget
from hgp_stim.plots.code_pictures import draw_check, draw_code, draw_logical, draw_partition, draw_sectors
from hgp_stim.plots.error_rates import plot_error_rates
from hgp_stim.plots.gate_pictures import draw_program, draw_schedule, draw_step, draw_tile
from hgp_stim.plots.save import save_figure
from hgp_stim.plots.stim_diagrams import crumble_page, timeslice_svg
from hgp_stim.plots.timelines import draw_timeline
from hgp_stim.plots.views import write_picture
from hgp_stim.programs.custom_gadgets import CustomGadget
from hgp_stim.programs.distillation import distilled_t
from hgp_stim.programs.parsing import parse_program
from hgp_stim.programs.program import Program
from hgp_stim.stim_data.outcomes import Outcome, read_outcomes
from hgp_stim.sweeps.budget.budgets import ErrorBudget, error_budget
from hgp_stim.sweeps.estimation.collection import estimate
from hgp_stim.sweeps.running.collection import collect
from hgp_stim.sweeps.running.file_tasks import tasks_from_files
from hgp_stim.sweeps.running.journal import combine_rows
from hgp_stim.sweeps.running.program_runs import run_program
from hgp_stim.sweeps.running.run_results import RunResult
from hgp_stim.sweeps.running.tasks import make_tasks
from hgp_stim.sweeps.statistics.estimates import Estimate
from hgp_stim.sweeps.statistics.estimates_file import read_estimates
from hgp_stim.sweeps.statistics.fits import break_even, fit_slope, unencoded_error_rate
from hgp_stim.sweeps.statistics.metadata import rebuild_circuit
from hgp_stim.sweeps.statistics.rates import error_rate
from hgp_stim.sweeps.statistics.selection import select_stats
from hgp_stim.sweeps.statistics.stats_file import read_stats
from hgp_stim.verify.action import VerificationError, logical_tableau
from hgp_stim.verify.clifford import describe_action
from hgp_stim.verify.report import Verification, verify_program
from hgp_stim.version import __version__ as __version__

__all__ = [
    "Attempt",
    "Automorphism",
    "AutomorphismGroup",
    "BpOsd",
    "BpOsdWindow",
    "CircuitDistance",
    "CircuitOptions",
    "CssCode",
    "CustomGadget",
    "DecodedRecords",
    "DecodingStream",
    "Distance",
    "ErrorBudget",
    "Estimate",
    "Experiment",
    "Fault",
    "HgpCode",
    "HgpStimWarning",
    "InputError",
    "Logical",
    "NoiseModel",
    "Observable",
    "Outcome",
    "Program",
    "ReShape",
    "Resources",
    "RunResult",
    "Schedule",
    "Segments",
    "Step",
    "SyndromeSchedule",
    "Verification",
    "VerificationError",
    "add_noise",
    "as_seed",
    "automorphism_group",
    "automorphisms",
    "break_even",
    "build_experiment",
    "build_segments",
    "catalog_names",
    "check_certificate",
    "circuit_distance",
    "circulant_seed",
    "classical_distance",
    "code_info",
    "collect",
    "combine_rows",
    "compile_program",
    "coupling_graph",
    "crumble_page",
    "decode_events",
    "decode_records",
    "describe_action",
    "diagonal_twin_partition",
    "distilled_t",
    "draw_check",
    "draw_code",
    "draw_logical",
    "draw_partition",
    "draw_program",
    "draw_schedule",
    "draw_sectors",
    "draw_step",
    "draw_tile",
    "draw_timeline",
    "error_budget",
    "error_rate",
    "estimate",
    "find_automorphism",
    "fit_slope",
    "generate_circuit",
    "hamming_seed",
    "insert_heralds",
    "load_code",
    "load_factory",
    "logical_tableau",
    "make_tasks",
    "parse_program",
    "parse_seed",
    "partition_distance",
    "plot_error_budget",
    "plot_error_rates",
    "random_ldpc_seed",
    "read_circuit",
    "read_error_model",
    "read_estimates",
    "read_manifest",
    "read_outcomes",
    "read_records",
    "read_seed",
    "read_stats",
    "rebuild_circuit",
    "reed_muller_code",
    "repetition_seed",
    "replay_faults",
    "reshape_correction",
    "resolve_decoder",
    "ring_seed",
    "run_demo",
    "run_program",
    "save_figure",
    "select_stats",
    "sibling_partition",
    "sinter_decoders",
    "split_steps",
    "symmetrize",
    "syndrome_schedule",
    "tasks_from_files",
    "timeslice_svg",
    "to_qasm",
    "triangular_kernel",
    "unencoded_error_rate",
    "verify_program",
    "write_circuits",
    "write_picture",
    "write_records",
]
