"""Where a diagonal fold is known to keep the code's distance, and with which rounds next to it.

An X error that appears in the round before the fold and is gone in the round after leaves a Z on its
partner. If the two faults that make and undo it each add a Z, two faults have made three Z's. Staggered
rounds, with the Z checks next to the fold, leave such faults less to add:

- No fault then has both an X part and a Z part that count towards the same logical operator of the sibling
  CZ, which therefore keeps the distance of any code.
- For `CZ_S` both faults can only add a Z in the error's own row, so it keeps a distance of 3.

One fault never breaks a fold. The compiler proves other cases as it meets them, as far as its work allows.
The table here holds what `circuit_distance` proved on catalog seeds. Version 2 of `layers` chose its rounds
by it, so a code may be added only under staggered rounds, and only if it is listed under plain ones. Later
versions read it for their warnings alone.
"""

from hgp_stim.codes.catalog import has_seeds_of
from hgp_stim.codes.findings import CHECK_IT, Finding, Findings, Risk
from hgp_stim.codes.product import HgpCode

MAY_LOSE = "may have less than the code's distance"
KEPT_BY_LAYERS = '`synthesis="layers"` keeps it'
_BOTH = ["sym-98-32-3", "sym-242-98-3", "sym-450-242-3", "sym-98-18-4", "sym-200-18-5", "sym-242-32-5"]
_TOPOLOGICAL = [*(f"toric-{d}" for d in range(3, 8)), *(f"surface-{d}" for d in range(3, 9))]
_OTHERS = ["square-65-17-3", "cyclic-98-18-4", "expander-225-9-6", "expander-400-16-6"]
#: For a fold, and whether its rounds are staggered, the codes on whose seeds it is proved to keep the
#: distance. `python -m scripts.distance.proved` proves each again.
PROVED = {
    ("CZ_S", False): [*_BOTH, *_TOPOLOGICAL, *_OTHERS],
    ("CZ_S", True): ["sym-288-98-4", "sym-200-18-5", "toric-6", "toric-7", "expander-225-9-6"],
    ("CZ_SIBLING", False): [*_BOTH, "sym-288-98-4"],
}


def keeps_distance(code: HgpCode, name: str, staggered: bool) -> bool:
    """Whether the whole-block gate of this name is known to keep the distance, with such rounds beside it.

    >>> import hgp_stim
    >>> toric = hgp_stim.load_code("toric-5")
    >>> keeps_distance(toric, "CZ_SIBLING", False), keeps_distance(toric, "CZ_SIBLING", True)
    (False, True)
    """
    # An inverse differs by Paulis, and the other gates never turn one error into two.
    name = name.removesuffix("_DAG")
    if name not in ("CZ_S", "CZ_SIBLING") or (name == "CZ_SIBLING" and staggered) or not code.distance:
        return True
    return code.distance.upper <= 2 + staggered or has_seeds_of(code, PROVED[name, staggered])


def fold_rounds(code: HgpCode, name: str, may_stagger: bool) -> tuple[bool, Findings]:
    """Whether version 2 of `layers` staggers the rounds next to a whole-block gate, and its findings.

    >>> import hgp_stim
    >>> fold_rounds(hgp_stim.load_code("sym-288-98-4"), "CZ_S", may_stagger=True)
    (True, ())
    """
    if keeps_distance(code, name, False):
        return False, ()
    mended = keeps_distance(code, name, True)
    if mended and may_stagger:
        return True, ()
    remedy = KEPT_BY_LAYERS if mended else CHECK_IT
    return may_stagger, (Finding(Risk.DOUBT, f"{name} {MAY_LOSE}; {remedy}"),)
