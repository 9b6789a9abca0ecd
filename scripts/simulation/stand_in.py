"""How often a T gate fails, and how often S in its place does.

Writes results/true_t.csv, and renews the table of docs/t_gates.md.
"""

import hgp_stim
from scripts import ROOT
from scripts.common.csv_rows import measure_cases
from scripts.common.markdown_tables import renew, table

PROGRAMS = {
    "T, then T†": "RX 0; T 0; IDLE 0; T_DAG 0; MX 0",
}


def measure(code, program, p, shots):
    row = {"code": code, "program": program, "p": p, "shots": shots}
    for name, t_as_s in (("t", False), ("s", True)):
        options = hgp_stim.CircuitOptions(noise="idle-per-round", t_as_s=t_as_s)
        result = hgp_stim.run_program(code, PROGRAMS[program], shots, p, options, seed=1, processes=1)
        row[f"{name}_failures"] = result.failures
        row[f"{name}_wrong"] = shots - max(result.counts.values())
    return row


def fill_in(page, rows):
    def share(row, key):
        return f"{int(row[key]) / int(row['shots']):.2e} ({int(row[key]):,})"

    header = [
        "program",
        "p",
        "shots",
        "true T: `rate`",
        "true T: wrong outcome",
        "S in its place: wrong outcome",
    ]
    cells = [
        [
            r["program"],
            str(r["p"]),
            f"{int(r['shots']):,}",
            *(share(r, k) for k in ("t_failures", "t_wrong", "s_wrong")),
        ]
        for r in rows
    ]
    return renew(page, {"stand-in": table(header, cells)})


if __name__ == "__main__":
    cases = [("cyclic-98-18-4", "T, then T†", p, shots) for p, shots in ((3e-4, 60_000), (1e-3, 12_000))]
    page = ROOT / "docs" / "t_gates.md"
    quick = [("surface-2", "T, then T†", 1e-3, 20)]
    measure_cases(__doc__, measure, cases, quick, ROOT / "results" / "true_t.csv", (page, fill_in))
