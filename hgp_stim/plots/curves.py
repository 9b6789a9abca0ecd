"""Sorting statistics into curves, and naming each by what sets it apart."""

import collections
import dataclasses
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import sinter

from hgp_stim.errors import InputError, warn
from hgp_stim.sweeps.statistics.estimates import Estimate, Point
from hgp_stim.sweeps.statistics.metadata import circuit_name, with_constants
from hgp_stim.sweeps.statistics.observable_groups import only_spectators
from hgp_stim.sweeps.statistics.rates import group_is_empty
from hgp_stim.sweeps.statistics.selection import facts_of
from hgp_stim.sweeps.statistics.stats_file import add_to_totals

# Named whenever they vary: the first by their value alone, the others as key=value.
_HEADLINE_KEYS = ("circuit", "code", "program", "noise", "decoder")
_OPTION_KEYS = (
    "experiment",
    "basis",
    "echo",
    "branching",
    "between",
    "steps_per_round",
    "order",
    "s_gate",
    "synthesis",
    "syndrome_schedule",
    "bias",
    "erasure",
)
# Named only when nothing else tells two curves apart, being long or following from the rest.
_LAST_KEYS = (
    "decoder_settings",
    "synthesis_version",
    "circuit_id",
    "noise_id",
    "postselected_observables",
    "constant_observables",
    "checks",
    "gadgets",
    "syndrome_schedule_csv",
    "seed_a",
    "seed_b",
    "program_text",
    "gate_observables",
)
#: Keys that are shares of a whole: their axis is linear, and has a place for zero.
SHARE_KEYS = ("erasure",)


@dataclasses.dataclass
class Curve:
    """Points that differ only along the x axis. `terms` are the parts of its name, by metadata key."""

    facts: dict[str, Any]
    points: dict[float, sinter.TaskStats] = dataclasses.field(default_factory=dict)
    estimates: dict[float, Estimate] = dataclasses.field(default_factory=dict)
    terms: dict[str, str] = dataclasses.field(default_factory=dict)

    @property
    def label(self) -> str:
        name = ", ".join(term for term in self.terms.values() if term) or str(self.facts["decoder"])
        rows = [*self.points.values(), *self.estimates.values()]
        notes = {
            "S in place of T": self.facts.get("t_as_s"),
            "spectators only": any(only_spectators(with_constants(row.json_metadata)) for row in rows),
            "cannot fail": any(group_is_empty(row, "any") for row in rows),
        }
        return name + "".join(f" ({note})" for note, applies in notes.items() if applies)


def x_axis(stats: Sequence[Point], x: str) -> tuple[str, list[str]]:
    """The key on the x axis, and its values if they are names. Circuits with no p stand side by side."""
    facts = [facts_of(row) for row in stats]
    if x == "p" and not any(x in each for each in facts) and any("circuit" in each for each in facts):
        x = "circuit"
    values = [each[x] for each in facts if each.get(x) is not None]
    named = all(isinstance(value, str) for value in values)
    return x, sorted(set(values), key=sinter.better_sorted_str_terms) if named else []


def make_curves(
    stats: Iterable[Point], x: str, group: Sequence[str] | None, names: Sequence[str] = ()
) -> list[Curve]:
    """One curve for each decoder and metadata, or for each value of the keys in `group`.

    Different tasks are never added together: a second task at the same x starts a curve of its own.
    Estimates join the curve of the sampled points with the same metadata.
    Values of x that are `names` stand at 1, 2 and so on.
    """
    totals: dict[str, sinter.TaskStats] = {}
    estimates: list[Estimate] = []
    for row in stats:
        if not isinstance(row, Estimate):
            add_to_totals(totals, row, "the statistics")
        elif row not in estimates:
            estimates.append(row)
    rows = [*(row for row in totals.values() if row.shots > row.discards), *estimates]
    if not rows:
        raise InputError("there are no shots to plot; run a sweep first")
    placed = [(row, _position(row, x, names)) for row in rows]
    if all(position is None for _, position in placed):
        keys = sorted({key for row in rows for key in facts_of(row)})
        raise InputError(f"no task has a positive `{x}` in its metadata; choose `x=` from: {', '.join(keys)}")
    for key in group or ():
        if not any(key in facts_of(row) for row in rows):
            raise InputError(f"no task has `{key}` in its metadata to group by")
    if skipped := sum(position is None for _, position in placed):
        warn(f"left out {skipped} task(s) with no positive `{x}` in the metadata; see `x=`")

    curves: dict[str, Curve] = {}
    seen: collections.Counter[tuple[str, float, bool]] = collections.Counter()
    for row, position in placed:
        if position is None:
            continue
        kept = None if group is None else {*group, "decoder", "t_as_s"}
        # A noise file's whole text is no name, and `noise_id` differs wherever it does.
        facts = {key: value for key, value in facts_of(row).items() if key not in (x, "noise_model")}
        facts = {key: value for key, value in facts.items() if not kept or key in kept}
        estimated = isinstance(row, Estimate)
        seen[_text(facts), position, estimated] += 1
        if (repeat := seen[_text(facts), position, estimated]) > 1:
            facts["repeat"] = repeat
        curve = curves.setdefault(_text(facts), Curve(facts))
        (curve.estimates if estimated else curve.points)[position] = row
    _name(list(curves.values()), group or ())
    return sorted(curves.values(), key=lambda curve: sinter.better_sorted_str_terms(curve.label))


def shared_title(curves: list[Curve]) -> str:
    """The headline facts that all the curves have in common."""
    shared = [key for key in _HEADLINE_KEYS if key in curves[0].facts and _kinds(curves, [key]) == 1]
    return ", ".join(f"{curves[0].facts[key]}{' noise' * (key == 'noise')}" for key in shared)


def _name(curves: list[Curve], group: Sequence[str]) -> None:
    """Our programs and other people's circuits have different keys, so each family is named alone."""
    headline = [key for key in _HEADLINE_KEYS if _kinds(curves, [key]) > 1]
    programs = [curve for curve in curves if "program" in curve.facts]
    circuits = [curve for curve in curves if "program" not in curve.facts]
    for family in (programs, circuits):
        chosen = headline + [key for key in (*_OPTION_KEYS, *group) if _kinds(family, [key]) > 1]
        others = {key for curve in family for key in curve.facts} - {*_LAST_KEYS, "rounds"}
        ordered = sorted(others, key=lambda key: (not key.startswith("rounds"), key))
        for key in (*ordered, "rounds", *_LAST_KEYS):
            if _kinds(family, [*chosen, key]) > _kinds(family, chosen):
                chosen.append(key)
        for curve in family:
            curve.terms = {key: _term(curve, key) for key in chosen or ["program"]}
    # Beside curves that have a name, one with none is called by what its file's name said.
    for curve in circuits if {"circuit", "program"} & {*headline} else ():
        if not any(term for key, term in curve.terms.items() if key not in ("noise", "decoder")):
            own = {key: value for key, value in curve.facts.items() if key not in ("noise", "decoder")}
            curve.terms |= {"circuit": circuit_name(own) or "unnamed circuit"}


def _term(curve: Curve, key: str) -> str:
    if (value := curve.facts.get(key)) is None:
        return "no bias" if key == "bias" else ""
    return str(value) if key in _HEADLINE_KEYS else f"{key}={value}"


def _kinds(curves: list[Curve], keys: list[str]) -> int:
    return len({_text([curve.facts.get(key) for key in keys]) for curve in curves})


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=str)


def _position(row: Point, x: str, names: Sequence[str]) -> float | None:
    value = facts_of(row).get(x)
    if value in names:
        return 1 + names.index(value)
    if x in SHARE_KEYS and value == 0:
        return 0.0
    return float(value) if isinstance(value, int | float) and 0 < value < math.inf else None
