"""An error budget, beside finite differences from stim. Writes results/budget.csv and a picture."""

import dataclasses
import functools
import math

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table

CODE, PROGRAM = "toric-3", "CZ 0 1"
MODEL = hgp_stim.NoiseModel(
    name="uniform-like", two_qubit_gate=0.001, reset=0.001, measurement=0.001, idle=0.001
)
# Each rate is multiplied and divided by this, while the decoder keeps the model's.
STEP = 1.5
# (kind, failures of the budget, shots of each finite difference)
CASES = [(kind, 10_000, 2_000_000) for kind in ("idle", "two_qubit_gate", "reset", "measurement")]
QUICK_CASES = [("idle", 100, 20_000)]


@functools.cache
def budget_of(errors: int) -> hgp_stim.ErrorBudget:
    code = hgp_stim.load_code(CODE)
    return hgp_stim.error_budget(code, PROGRAM, noise=MODEL, max_errors=errors, time_limit=math.inf, seed=1)


def measure(kind: str, errors: int, shots: int) -> dict[str, object]:
    budget, bare = budget_of(errors), hgp_stim.generate_circuit(hgp_stim.load_code(CODE), PROGRAM)
    compiled = hgp_stim.BpOsd().compile_decoder_for_dem(
        dem=hgp_stim.add_noise(bare, MODEL).detector_error_model()
    )
    failures = []
    for seed, factor in enumerate((STEP, 1 / STEP)):
        circuit = hgp_stim.add_noise(
            bare, dataclasses.replace(MODEL, **{kind: getattr(MODEL, kind) * factor})
        )
        sampler = circuit.compile_detector_sampler(seed=seed)
        events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
        predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        failures.append(int((predicted != flips).any(axis=1).sum()))
    (more, fewer), span = failures, 2 * math.log(STEP)
    spread = math.sqrt(2 * math.log(budget.likelihood_factor) * (1 / more + 1 / fewer)) / span
    share, slope = budget.shares[kind], budget.sensitivities[kind]
    return {
        "kind": kind,
        "share": f"{share.best:.1%} ({share.low:.1%} to {share.high:.1%})",
        "sensitivity": f"{slope.best:.2f} ± {slope.high - slope.best:.2f}",
        "finite difference": f"{math.log(more / fewer) / span:.2f} ± {spread:.2f}",
    }


def fill_in(page: str, rows: list[dict]) -> str:
    return renew(page, {"budget": table(list(rows[0]), [list(row.values()) for row in rows])})


def draw_and_fill_in(page: str, rows: list[dict]) -> str:
    picture = hgp_stim.plot_error_budget(budget_of(CASES[0][1])).figure
    hgp_stim.save_figure(picture, ROOT / "docs" / "images" / "budget.png", dpi=100)
    return fill_in(page, rows)


if __name__ == "__main__":
    page = ROOT / "docs" / "noise.md", draw_and_fill_in
    measure_cases(__doc__, measure, CASES, QUICK_CASES, ROOT / "results" / "budget.csv", page)
