"""The whole job on a small code: verify, generate, sweep, plot, and run an algorithm."""

from collections.abc import Callable
from pathlib import Path

import stim

from hgp_stim.codes.catalog import load_code
from hgp_stim.decoders.registry import resolve_decoder
from hgp_stim.experiments.experiment import build_experiment
from hgp_stim.experiments.options import CircuitOptions
from hgp_stim.files.folders import write_circuits
from hgp_stim.plots.error_rates import plot_error_rates
from hgp_stim.plots.save import save_figure
from hgp_stim.sweeps.running.collection import collect
from hgp_stim.sweeps.running.local_workers import available_cores
from hgp_stim.sweeps.running.program_runs import run_program
from hgp_stim.sweeps.running.tasks import make_tasks
from hgp_stim.sweeps.statistics.tables import summary_table
from hgp_stim.verify.action import VerificationError
from hgp_stim.verify.report import verify_program

_CZ = "CZ L4.3 R3.4"
_GATES = (
    "H_SWAP_TWIN",
    "CZ_S",
    "H_SWAP_SIBLING",
    "CZ_SIBLING",
    _CZ,
    "XCX L4.3 R3.4",
    "CX L3.3 L4.4",
    "H L3.3",
    "T L3.3",
)
#: Teleports |1⟩ from qubit 0 to qubit 2: the first two outcomes are random, and the last is 1.
_TELEPORTATION = "X 0; H 1; CX 1 2; CX 0 1; H 0; M 0 1; CX rec[-1] 2; CZ rec[-2] 2; M 2"
_ALGORITHM_CODE, _ALGORITHM_P, _ALGORITHM_SHOTS = "cyclic-98-18-4", 5e-4, 1000
_STRENGTHS = (1e-4, 2e-4, 5e-4, 1e-3, 2e-3)
_MAX_PROCESSES = 4


def run_demo(
    out: str | Path = "out", max_shots: int = 200_000, report: Callable[[str], None] = print
) -> Path:
    """What `hgp-stim demo` does: verify, generate, sweep, plot, and run a teleportation.

    Args:
        out: The folder for its circuits, statistics and plot.
        max_shots: The most shots for each point.
        report: Called with each line of its account.

    Returns:
        The path of the plot.

    Raises:
        VerificationError: A gate did not verify.
        InputError: The folder holds a stats.csv that cannot be resumed.

    >>> run_demo("out")  # doctest: +SKIP
    PosixPath('out/error_rates.png')
    """
    from matplotlib.figure import Figure

    out, code, options = Path(out), load_code("sym-98-32-3"), CircuitOptions(noise="idle-per-round")
    report(f"code {code.name}: {code.parameters}")
    for gate in _GATES:
        if not (result := verify_program(code, gate)):
            raise VerificationError(f"{gate}: {result.problem}")
        report(f"verified {gate}")
    programs = [_CZ, f"IDLE {build_experiment(code, _CZ).resources.rounds}"]
    written = write_circuits([code], programs, out / "circuits", _STRENGTHS, options)
    report(f"wrote {len(written)} circuits to {out / 'circuits'}")
    tasks = make_tasks([code], programs, _STRENGTHS, ["bposd"], options)
    report("compiling the decoder; the first time, this takes about half a minute")
    _compile_decoder(tasks[-1].circuit)
    processes = min(available_cores(), _MAX_PROCESSES)
    stats = collect(
        tasks, out / "stats.csv", max_shots, max_errors=400, processes=processes, print_progress=True
    )
    report(summary_table(stats))
    figure, plot = Figure(figsize=(7, 5), layout="constrained"), out / "error_rates.png"
    plot_error_rates(stats, figure.subplots())
    save_figure(figure, plot)
    report(f"wrote {out / 'stats.csv'} and {plot}")
    shots, code = min(max_shots, _ALGORITHM_SHOTS), load_code(_ALGORITHM_CODE)
    report(f"teleporting |1⟩ on {code.name}: {_TELEPORTATION}")
    report(str(run_program(code, _TELEPORTATION, shots, _ALGORITHM_P, options)))
    return plot


def _compile_decoder(circuit: stim.Circuit) -> None:
    """Fill numba's cache here, or every worker would do so at once."""
    decoder = resolve_decoder("bposd").compile_decoder_for_dem(dem=circuit.detector_error_model())
    events = circuit.compile_detector_sampler(seed=0).sample(64, bit_packed=True)
    decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
