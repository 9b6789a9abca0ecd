"""The tables of docs/results.md, in Markdown."""

from collections.abc import Iterable

import sinter

from scripts.common.markdown_tables import renew, table
from scripts.common.rates import effort_text, interval_text, rate, ratio
from scripts.results.data import Results
from scripts.results.figures import COSTED
from scripts.results.tasks import IDLE, IN_BLOCK, PAPER, PARALLEL, SERIAL


def effort(results: Results) -> str:
    return effort_text(results.stats)


def programs(results: Results) -> str:
    def cell(code: str, name: str) -> str:
        row = results.circuits.get((code, name))
        return f"`{row['program']}`, {row['rounds']}" if row else ""

    rows = [
        [name, *(cell(code, name) for code in results.plans)] for name in ("CZ", "XCX", "CX", "S injected")
    ]
    return table(["program, rounds", *map(results.title, results.plans)], rows)


def gates(results: Results) -> str:
    def cell(code: str, name: str) -> str:
        return _percent(rate(results.at_reference(code, name))) if results.curve(code, name) else ""

    rows = [[name, *(cell(code, name) for code in results.plans)] for name in (IDLE, *COSTED)]
    return table(["% of shots that fail", *_headings(results, results.plans)], rows)


def cost(results: Results) -> str:
    def cell(code: str, name: str) -> str:
        return interval_text(ratio(results.at_reference(code, name), results.idle_as_long(code, name)))

    codes = results.plans
    rows = [
        [name, *(cell(code, name) if results.curve(code, name) else "" for code in codes)] for name in COSTED
    ]
    return table(["failures / idling as long", *_headings(results, codes)], rows)


def groups(results: Results) -> str:
    codes = results.full_codes
    rows = [
        [f"{name}: {group}", *(_percent(rate(results.at_reference(code, name), group)) for code in codes)]
        for name in ("CZ", PAPER)
        for group in ("gate", "spectators")
    ]
    return table(["% of shots that fail", *_headings(results, codes)], rows)


def reshape(results: Results) -> str:
    pairs = {f"{name}: `reshape` / `bposd`": ((name, "reshape"), (name, "bposd")) for name in (IDLE, "CZ")}
    return _ratios(results, pairs)


def constructions(results: Results) -> str:
    names = ((PARALLEL, "CZ"), (SERIAL, PARALLEL), (IN_BLOCK, "S injected"))
    return _ratios(results, {f"{top} / {bottom}": ((top,), (bottom,)) for top, bottom in names})


def slopes(results: Results) -> str:
    rows = []
    for code in results.plans:
        for name in (IDLE, "CZ"):
            circuit = results.circuits[code, name]
            lower, upper = int(circuit["distance_lower"]), int(circuit["distance_upper"])
            ps = [row.json_metadata["p"] for row in results.slope_points(code, name)]
            distances = (_span(lower, upper), _span((lower + 1) // 2, (upper + 1) // 2))
            slope = interval_text(results.slope(code, name))
            rows.append(
                [results.title(code), name, *distances, slope, f"{ps[0] * 1e3:g} to {ps[-1] * 1e3:g}"]
            )
    return table(
        ["code", "circuit", "circuit distance", "⌈distance / 2⌉", "slope", "fitted at p / 10⁻³"], rows
    )


def break_even(results: Results) -> str:
    rows = []
    for code in results.plans:
        rounds = results.facts(code)["rounds"]
        fits = (results.break_even(code, *case) for case in ((IDLE, rounds), ("CZ", rounds), ("CZ", 1)))
        rows.append([results.title(code), *(interval_text(fit, 1e3) for fit in fits)])
    return table(["break-even p / 10⁻³", "idle, as many rounds", "CZ, as many rounds", "CZ, one round"], rows)


TABLES = (effort, programs, gates, cost, groups, reshape, constructions, slopes, break_even)


def fill_in(page: str, results: Results) -> str:
    """The page with each table renewed."""
    return renew(page, {make.__name__: make(results) for make in TABLES})


def _ratios(results: Results, pairs: dict[str, tuple[tuple[str, ...], tuple[str, ...]]]) -> str:
    codes = results.full_codes
    rows = [
        [
            label,
            *(interval_text(ratio(*(results.at_reference(code, *side) for side in pair))) for code in codes),
        ]
        for label, pair in pairs.items()
    ]
    return table(["ratio of failures", *_headings(results, codes)], rows)


def _headings(results: Results, codes: Iterable[str]) -> list[str]:
    return [f"{results.title(code)}, p = {results.plans[code].reference_p:g}" for code in codes]


def _span(low: int, high: int) -> str:
    return str(low) if low == high else f"{low} to {high}"


def _percent(fit: sinter.Fit) -> str:
    return interval_text(fit, 100)
