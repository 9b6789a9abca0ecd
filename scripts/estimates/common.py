"""What the checks share: their circuits, ours and stim's, and the form of their numbers."""

import sinter
import stim

import hgp_stim
from scripts import ROOT

PAGE = ROOT / "docs" / "methods" / "estimates.md"
STIM_NOISE = (
    "after_clifford_depolarization",
    "before_round_data_depolarization",
    "before_measure_flip_probability",
    "after_reset_flip_probability",
)


def make_task(code: str, program: str, noise: str, p: float, d: int, **options) -> tuple[str, sinter.Task]:
    """A name and a task. With no program, `code` names one of stim's memories, which runs for d rounds."""
    more = "".join(f", {key} {value}" for key, value in options.items())
    if program:
        [task] = hgp_stim.make_tasks(code, program, p, noise=noise, **options)
        return f"`{program}` on {code}, {noise}{more}", task
    circuit = stim.Circuit.generated(code, distance=d, rounds=d, **dict.fromkeys(STIM_NOISE, p))
    name = f"stim's {code.partition(':')[0].replace('_', ' ')}"
    return name + more, sinter.Task(circuit=circuit, **{"decoder": "bposd"} | options)


def decoder_version(task: sinter.Task) -> int | str:
    return hgp_stim.BpOsd().version if task.decoder == "bposd" else ""


def short(**numbers: float) -> dict[str, str]:
    return {key: f"{value:.4g}" for key, value in numbers.items()}


def interval(row: dict, prefix: str = "") -> str:
    """A rate with its interval, as factors of it."""
    rate, low, high = (float(row[prefix + key]) for key in ("rate", "low", "high"))
    return f"{rate:.2e} (×{low / rate:.2f} to ×{high / rate:.2f})"
