"""What the studies share: a curve to collect, and the collected rows by curve."""

import dataclasses
from collections.abc import Callable, Iterable
from itertools import cycle

import sinter
import stim

import hgp_stim
from hgp_stim.plots.error_rates import COLOURS

NOISE = "idle-per-round"
# Of `layers`, in results/programs.csv. `scripts.programs.steps` measures the latest.
_COLLECTED_VERSION = 2
Point = sinter.TaskStats | hgp_stim.Estimate
#: The points of one study: for each panel, for each curve in it, the point at each p.
Panels = dict[str, dict[str, dict[float, Point]]]


@dataclasses.dataclass(frozen=True)
class Curve:
    """`build` makes the tasks for some values of p. It is called late, since some take minutes to compile.

    The curve is sampled at `ps`, for `effort` times the usual seconds, and estimated at `low_ps`.
    """

    panel: str
    name: str
    ps: tuple[float, ...]
    build: Callable[[tuple[float, ...]], list[sinter.Task]]
    effort: float = 1
    low_ps: tuple[float, ...] = ()

    def tasks(self, study: str, ps: tuple[float, ...]) -> list[sinter.Task]:
        tasks = self.build(ps) if ps else []
        for task in tasks:
            task.json_metadata.setdefault("qubits", task.circuit.num_qubits)
            task.json_metadata |= {"study": study, "panel": self.panel, "curve": self.name}
        return tasks


def of_program(
    code: str, program: str, **options: object
) -> Callable[[tuple[float, ...]], list[sinter.Task]]:
    options = {"noise": NOISE, "synthesis": "layers", "synthesis_version": _COLLECTED_VERSION} | options
    return lambda ps: hgp_stim.make_tasks(code, program, ps, **options)


def of_circuit(
    noisy: Callable[[float], stim.Circuit], decoder: str, **metadata: object
) -> Callable[[tuple[float, ...]], list[sinter.Task]]:
    return lambda ps: [
        sinter.Task(circuit=noisy(p), decoder=decoder, json_metadata=metadata | {"p": p}) for p in ps
    ]


def panels_of(points: Iterable[Point], study: str, curves: Iterable[Curve]) -> Panels:
    """The study's points, in the order of its curves. Those with no shots yet are left out."""
    by_curve: dict[tuple[str, str, str], list[Point]] = {}
    for point in sorted(points, key=lambda point: point.json_metadata["p"]):
        facts = point.json_metadata
        by_curve.setdefault((facts["study"], facts["panel"], facts["curve"]), []).append(point)
    found: Panels = {}
    for curve in curves:
        own = by_curve.get((study, curve.panel, curve.name), [])
        at_p = {point.json_metadata["p"]: point for point in own}
        versions = {tuple(map(point.json_metadata.get, ("circuit_id", "decoder_settings"))) for point in own}
        if len(at_p) < len(own) or len(versions) > 1:
            raise hgp_stim.InputError(
                f"{curve.panel}, {curve.name} was collected with two versions of its circuit or decoder; "
                "collect into a new folder with --out"
            )
        if own:
            found.setdefault(curve.panel, {})[curve.name] = at_p
    return found


def styles(names: Iterable[str]) -> dict[str, dict[str, str]]:
    """A colour and a marker for each name."""
    looks = zip(dict.fromkeys(names), cycle(COLOURS), cycle("osD^P*Xph"))
    return {name: {"color": colour, "marker": marker} for name, colour, marker in looks}


def first(curve: dict[float, Point]) -> dict:
    """The metadata that a curve's rows share."""
    return next(iter(curve.values())).json_metadata
