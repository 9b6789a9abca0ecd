"""The collected statistics, looked up by curve, and the figures derived from them."""

import csv
from pathlib import Path

import sinter

import hgp_stim
from scripts.common.rates import FACTOR
from scripts.results.tasks import IDLE, PLANS, QUICK_PLANS

_SLOPE_POINTS = 3


class Results:
    def __init__(self, folder: Path) -> None:
        self.stats = hgp_stim.read_stats(folder / "stats.csv")
        self._curves: dict[tuple[str, str, str], dict[float, sinter.TaskStats]] = {}
        for row in sorted(self.stats, key=lambda row: row.json_metadata["p"]):
            facts = row.json_metadata
            curve = self._curves.setdefault((facts["code"], facts["program"], row.decoder), {})
            if any(other.json_metadata | {"p": facts["p"]} != facts for other in curve.values()):
                raise hgp_stim.InputError(
                    f"{facts['code']}, {facts['program']} was sampled with two versions of its circuit or "
                    "decoder; collect into a new folder with --out"
                )
            curve[facts["p"]] = row
        self.plans = {code: plan for code, plan in (PLANS | QUICK_PLANS).items() if self.curve(code, "CZ")}
        self.full_codes = [code for code, plan in self.plans.items() if plan.all_gates]
        with (folder / "circuits.csv").open(newline="") as stream:
            self.circuits = {(row["code"], row["name"]): row for row in csv.DictReader(stream)}

    def curve(self, code: str, name: str, decoder: str = "bposd") -> dict[float, sinter.TaskStats]:
        return self._curves.get((code, name, decoder), {})

    def facts(self, code: str, name: str = "CZ") -> dict:
        return next(iter(self.curve(code, name).values())).json_metadata

    def title(self, code: str) -> str:
        return "[[{n},{k},{d}]]".format(**self.facts(code))

    def at_reference(self, code: str, name: str, decoder: str = "bposd") -> sinter.TaskStats:
        try:
            return self.curve(code, name, decoder)[self.plans[code].reference_p]
        except KeyError:
            raise hgp_stim.InputError(f"{code}, {name} has no shots yet; let collect.py run longer") from None

    def idle_as_long(self, code: str, name: str) -> sinter.TaskStats:
        rounds = self.facts(code, name)["rounds"]
        return self.at_reference(
            code, IDLE if rounds == self.facts(code, IDLE)["rounds"] else f"IDLE {rounds}"
        )

    def slope_points(self, code: str, name: str) -> list[sinter.TaskStats]:
        """The lowest few points, and more if those have too few failures for a slope."""
        rows = list(self.curve(code, name).values())
        count = _SLOPE_POINTS
        while count < len(rows) and sum(row.errors > 0 for row in rows[:count]) < 2:
            count += 1
        return rows[:count]

    def slope(self, code: str, name: str) -> sinter.Fit:
        return hgp_stim.fit_slope(self.slope_points(code, name), FACTOR)

    def break_even(self, code: str, name: str, rounds: int) -> sinter.Fit:
        return hgp_stim.break_even(self.curve(code, name).values(), self.facts(code)["k"], rounds, FACTOR)
