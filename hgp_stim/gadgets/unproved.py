"""Warnings for tiles that pass the order search, on codes where no proof backs that search.

Its model of failures is no proof, and it has missed losses: the paper's order on `sym-392-32-7` passes it,
and fails with 6 faults.
"""

from collections.abc import Sequence

from hgp_stim.codes.catalog import has_seeds_of
from hgp_stim.codes.findings import CHECK_IT, Finding, Risk
from hgp_stim.codes.product import HgpCode
from hgp_stim.gadgets.gadget import Gadget

#: Up to this distance the table of distances proves each kind on several codes, and shows no missed loss.
TRUSTED_DISTANCE = 5
ROUND_ROBINS, MEASUREMENTS = "round robins", "measurements of single products"
#: Beyond it, the codes on whose seeds a kind was proved to keep the distance, for one choice of qubits.
#: `python -m scripts.distance.proved` proves each again.
PROVED = {
    ROUND_ROBINS: ["toric-6", "toric-7", "toric-8", "sym-392-32-7", "cyclic-450-32-8"],
    MEASUREMENTS: ["expander-225-9-6", "toric-7"],
}


def unproved_findings(code: HgpCode, gadgets: Sequence[Gadget], order: str | None) -> list[Finding]:
    """A warning for each kind of these gadgets that has none, and no proof of its distance on this code."""
    if not code.distance or code.distance.upper <= TRUSTED_DISTANCE:
        return []
    kinds = dict.fromkeys(_kind(gadget, order) for gadget in gadgets if not gadget.findings)
    return [
        Finding(Risk.UNPROVED, f"{kind} are not proved to keep this code's distance; {CHECK_IT}")
        for kind in kinds
        if kind and not has_seeds_of(code, PROVED.get(kind, ()))
    ]


def _kind(gadget: Gadget, order: str | None) -> str | None:
    if not (tiles := gadget.tiles):
        return None
    if order == "paper":
        return "gates in the paper's order"
    if any(len(tile.terms) > 1 for tile in tiles):
        return "tiles"
    if all(tile.first.block == tile.second.block for tile in tiles):
        return ROUND_ROBINS
    return MEASUREMENTS if any(group.readings for group in gadget.groups) else "round robins between blocks"
