"""The tables of the page on bposd-window, each from the rows of the CSV file of its name."""

import math

from scripts.common.markdown_tables import table

Row = dict[str, str]


def _counts(row: Row, *keys: str) -> list[str]:
    return [f"{round(float(row[key])):,}" for key in keys]


def paired_ratio(ours: int, theirs: int, both: int) -> str:
    """With its 95% interval, which only the shots on which they differ widen.

    >>> paired_ratio(110, 100, 95)
    '1.10 (1.01 to 1.20)'
    """
    if min(ours, theirs) < 10:
        return "too few"
    factor = math.exp(1.96 * math.sqrt(max(ours + theirs - 2 * both, 1) / ours / theirs))
    return f"{ours / theirs:.2f} ({ours / theirs / factor:.2f} to {ours / theirs * factor:.2f})"


def windows(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        ratio = paired_ratio(*(int(row[key]) for key in ("failures", "bposd_failures", "both_fail")))
        counts = _counts(row, "windows", "shots", "failures", "bposd_failures")
        time = float(row["seconds"]) / float(row["bposd_seconds"])
        return [row["workload"], row["setting"], *counts, ratio, f"{time:.1f}×"]

    header = ["workload", "setting", "windows", "shots", "failures", "those of `bposd`"]
    return table([*header, "ratio, 95% interval", "time over its"], [cells(row) for row in rows])


def lengths(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        sizes, times = _counts(row, "rounds", "detectors", "failures"), [row["first_seconds"], row["seconds"]]
        return [row["workload"], f"`{row['decoder']}`", *sizes, *times, *_counts(row, "peak_mb")]

    header = [
        "workload",
        "decoder",
        "rounds",
        "detectors",
        "failures",
        "first answer, s",
        "in all, s",
        "peak MB",
    ]
    return table(header, [cells(row) for row in rows])


def latency(rows: list[Row]) -> str:
    keys = "mean", "median", "percentile_99_9", "longest", "backlog", "bposd_mean"
    lines = [
        [f"`{row['code']}`", " × ".join(_counts(row, "shots", "rounds")), *_counts(row, *keys)]
        for row in rows
    ]
    header = ["code", "shots × rounds", "mean, µs", "median", "99.9th percentile", "longest"]
    return table([*header, "largest backlog, rounds", "mean of `bposd`, µs"], lines)


def window_peers(rows: list[Row]) -> str:
    keys = "shots", "failures", "window_failures", "shots_per_second"
    header = ["decoder", "setting", "shots", "failures", "those of the first row on these shots", "shots/s"]
    return table(header, [[row["decoder"], row["setting"], *_counts(row, *keys)] for row in rows])
