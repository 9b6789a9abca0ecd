"""Renew the tables of the manual's pages on decoders from the CSV files in results/."""

from pathlib import Path

from hgp_stim.disk.output import write_atomically
from scripts import ROOT
from scripts.common.csv_rows import read_rows
from scripts.common.markdown_tables import renew, table
from scripts.decoders.discards import LEAST_CONFIDENCES
from scripts.decoders.figure import interval
from scripts.decoders.window_tables import latency, lengths, window_peers, windows
from scripts.decoders.workloads import REFERENCE

PEERS = ("ldpc BP-OSD", "ldpc BP-LSD", "relay-bp", "tesseract")
PAGES = [
    ROOT / "docs" / name
    for name in ("decoders.md", "methods/decoder.md", "methods/windows.md", "methods/reshape.md")
]
Row = dict[str, str]


def reference(workloads: dict[str, list[Row]]) -> str:
    def cells(row: Row) -> list[str]:
        rate = f"{100 * float(row['rate_low']):.1f} to {100 * float(row['rate_high']):.1f}%"
        same = f"{int(row['bposd_failures']):,}"
        return [
            row["decoder"],
            row["setting"],
            _rounded(_speed(row)),
            _failures(row),
            rate,
            same,
            *_costs(row),
        ]

    header = ["decoder", "setting", "shots/s", "failures", "rate, 95% interval", "`bposd` on the same shots"]
    return table([*header, "set-up, s", "peak MB"], [cells(row) for row in workloads[REFERENCE]])


def speeds(workloads: dict[str, list[Row]]) -> str:
    def over(rows: list[Row], peer: str) -> str:
        if fastest := _fastest(rows, peer):
            return f"{_rounded(_speed(rows[0]) / _speed(fastest), 2)}× ({fastest['setting']})"
        if peer == "ldpc BP-OSD" and (stage := _fastest(rows, "ldpc BP alone")):
            return f"over {_rounded(_speed(rows[0]) / _speed(stage), 2)}× ({stage['setting']})"
        return "did not set up"

    lines = [
        [name, _rounded(_speed(rows[0])), _failures(rows[0]), *(over(rows, peer) for peer in PEERS)]
        for name, rows in workloads.items()
        if len(rows) > 1
    ]
    return table(["workload", "`bposd` shots/s", "its failures", *(f"over {peer}" for peer in PEERS)], lines)


def scaling(workloads: dict[str, list[Row]]) -> str:
    lines = [
        [
            name.removeprefix("large: "),
            f"{int(row['detectors']):,}",
            _rounded(_speed(row)),
            _failures(row),
            *_costs(row),
        ]
        for name, (row, *peers) in workloads.items()
        if not peers
    ]
    return table(["workload", "detectors", "shots/s", "failures", "set-up, s", "peak MB"], lines)


def misses(rows: list[Row]) -> str:
    def shots(row: Row) -> str:
        return "triples" if int(row["triples"]) else f"p = {row['p']}"

    lines = [[row["code"], shots(row), _failures(row), row["heavier"], row["mended"]] for row in rows]
    return table(
        ["CZ on", "shots", "failures", "heavier than the true faults", "mended by `bposd-thorough`"], lines
    )


def public(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        published = float(row["published"])
        failures, shots = int(row["failures"]), int(row["shots"])
        low, high = (_rounded(end / published, 2) for end in interval(failures, shots))
        ratio = f"{_rounded(failures / shots / published, 3)} ({low} to {high})"
        ours = [f"`{row['decoder']}`", _rounded(_speed(row)), _failures(row)]
        return [f"`{row['circuit']}`", *ours, f"{published:.3g}: {row['peer']}", ratio]

    header = [
        "circuit",
        "decoder",
        "shots/s",
        "failures",
        "best published rate",
        "ours over it, 95% interval",
    ]
    return table(header, [cells(row) for row in rows])


def discards(rows: list[Row]) -> str:
    def cell(row: Row, least: int) -> str:
        share = 1 - int(row[f"kept_{least}"]) / int(row["shots"])
        return f"{row[f'failures_{least}']} fail, {share:.1%} discarded"

    def cells(row: Row) -> list[str]:
        kept = [cell(row, least) for least in LEAST_CONFIDENCES]
        return [row["code"], row["p"], f"{int(row['shots']):,}", *kept, f"{row['cost']}×"]

    lines = [cells(row) for row in rows]
    return table(
        ["CZ on", "p", "shots", *(f"at least {least}" for least in LEAST_CONFIDENCES), "time"], lines
    )


def released(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        ratio = _speed(row) / float(row["released_shots_per_second"])
        counts = (f"{int(row[key]):,}" for key in ("shots", "failures", "released_failures"))
        return [row["workload"], *counts, _rounded(_speed(row)), f"{ratio:.2f}×"]

    header = ["workload", "shots", "failures", "those of the release", "shots/s", "over the release's"]
    return table(header, [cells(row) for row in rows])


def rounds(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        short, long, count = (
            float(row["microseconds"]),
            float(row["tenfold_microseconds"]),
            int(row["rounds"]),
        )
        return [f"{count} and {10 * count}", f"{_rounded(short)} and {_rounded(long)}", f"{long / short:.1f}"]

    return table(["rounds", "µs a shot", "ratio"], [cells(row) for row in rows])


def reshape(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        shots, its, ours = (int(row[key]) for key in ("shots", "reshape_failures", "bposd_failures"))
        rates = (_rounded(float(row[f"{name}_shots_per_s"]), 2) for name in ("reshape", "bposd"))
        case = [f"`{row['code']}`", f"`{row['program']}`", row["p"]]
        counts = (f"{count:,}" for count in (shots, its, ours, round(its / ours)))
        return [*case, *counts, *rates, f"{float(row['reshape_unproved']):.1%}"]

    failures, rates = (
        [f"`{name}` {what}" for name in ("reshape", "bposd")] for what in ("failures", "shots/s")
    )
    header = ["code", "program", "p", "shots", *failures, "ratio", *rates, "cut short"]
    return table(header, [cells(row) for row in rows])


def all_tables(folder: Path) -> dict[str, str]:
    """Each table by name, from the files in `folder`."""
    workloads: dict[str, list[Row]] = {}
    for row in read_rows(folder / "decoders.csv"):
        workloads.setdefault(row["workload"], []).append(row)
    tables = {make.__name__: make(workloads) for make in (reference, speeds, scaling)}
    for make in (
        misses,
        public,
        discards,
        released,
        rounds,
        reshape,
        windows,
        lengths,
        latency,
        window_peers,
    ):
        tables[make.__name__] = make(read_rows(folder / f"{make.__name__}.csv"))
    return tables


def fill_in(page: str, folder: Path) -> str:
    """The page with each of its tables renewed from the files in `folder`."""
    return renew(
        page, {name: text for name, text in all_tables(folder).items() if f"<!-- {name} -->" in page}
    )


def _fastest(rows: list[Row], decoder: str) -> Row | None:
    timed = [row for row in rows if row["decoder"] == decoder and int(row["shots"])]
    return max((row for row in timed if not int(row["only_failed"])), key=_speed, default=None)


def _speed(row: Row) -> float:
    return float(row["shots_per_second"])


def _rounded(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def _failures(row: Row) -> str:
    return f"{int(row['failures']):,} / {int(row['shots']):,}"


def _costs(row: Row) -> list[str]:
    return [f"{float(row['setup_seconds']):.1f}", f"{int(row['peak_mb']):,}"]


if __name__ == "__main__":
    for manual in PAGES:
        write_atomically(manual, fill_in(manual.read_text(encoding="utf-8"), ROOT / "results"))
