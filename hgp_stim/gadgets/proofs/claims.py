"""What the compiler holds of each tile and fold, and the warnings that are left once that is checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from hgp_stim.codes.findings import CHECK_IT, Finding, Findings, Risk
from hgp_stim.gadgets.proofs.search import Verdict, verdict_on
from hgp_stim.gadgets.proofs.windows import Window, distance_of

#: The look-ups for a first look at a window: enough to settle most up to distance 6.
QUICK_WORK = 40_000_000
#: For a proof: up to half a minute, which one round robin at distance 8 can take.
PROOF_WORK = 8_000_000_000
# For all the windows of a program that no search has proved, and of that, for first looks.
_PROGRAM_WORK, _LOOKING_WORK = 2_500_000_000, 1_500_000_000
# So many are checked even in a long program: on a small code that takes a second.
_FEW_WINDOWS = 200


class Effort(Enum):
    """How long the compiler looks for a short and safe way."""

    #: For long programs: guesses choose among routes, and a searched tile between blocks is not proved.
    BRIEF = auto()
    USUAL = auto()
    #: A layer of one tile is searched until its order is proved, if that takes only seconds.
    THOROUGH = auto()


@dataclass(frozen=True)
class Claim(Finding):
    """That a window keeps the distance. Its `message` names the gate, and `remedy` follows news of a loss.

    A verdict takes the place of the `doubts`. It is `proved` if the search for an order has done that.
    """

    window: Window
    remedy: str
    doubts: Findings = ()
    proved: bool = False


def claim(label: str, window: Window, remedy: str, doubts: Findings = (), proved: bool = False) -> Claim:
    return Claim(Risk.UNPROVED, label, window, remedy, doubts, proved)


def loss(label: str, faults: int, distance: int, remedy: str) -> Finding:
    message = (
        f"{label} has distance at most {faults} under circuit noise, below the code's {distance}; {remedy}"
    )
    return Finding(Risk.LOSS, message)


def settled(findings: Sequence[Finding], own_type_only: bool, effort: Effort) -> list[Finding]:
    """The findings, with each claim left out if it is proved, and else as what is known of it."""
    claims = [each for each in findings if isinstance(each, Claim)]
    windows = {
        each: each.window._replace(own_type_only=own_type_only and len(each.window.gaps) > 1)
        for each in claims
    }
    windows = {each: window for each, window in windows.items() if window.own_type_only or not each.proved}
    verdicts = _verdicts(list(dict.fromkeys(windows.values())), effort)
    doubts = {doubt for each in claims for doubt in each.doubts}
    kept, unproved = [], []
    for each in findings:
        if not isinstance(each, Claim):
            kept += [] if each in doubts else [each]
        elif each in windows and not (verdict := verdicts[windows[each]]).proved:
            if verdict.failure:
                kept.append(loss(each.message, verdict.failure.faults, distance_of(each.window), each.remedy))
            elif each.doubts:
                kept += each.doubts
            else:
                unproved.append(each)
    if unproved:
        count = len({each.window for each in unproved})
        more = f", and {count - 1:,} more of the program's tiles and folds, are" if count > 1 else " is"
        message = f"{unproved[0].message}{more} not proved to keep the code's distance; {CHECK_IT}"
        kept.append(Finding(Risk.UNPROVED, message))
    return list(dict.fromkeys(kept))


def is_trusted(window: Window, effort: Effort) -> bool:
    """Between blocks, an order that avoids the known patterns has hardly ever failed its proof."""
    return effort is Effort.BRIEF and not (window.same_block or window.own_type_only)


def _verdicts(windows: Sequence[Window], effort: Effort) -> dict[Window, Verdict]:
    """A first look at each while the work lasts; then the open proofs, if it is enough for them all."""
    verdicts, work = {}, _PROGRAM_WORK
    are_many = len(windows) > _FEW_WINDOWS
    for window in windows:
        looks = work > _PROGRAM_WORK - _LOOKING_WORK and not (are_many and is_trusted(window, effort))
        verdicts[window] = verdict_on(window, QUICK_WORK) if looks else Verdict(None, False, 0, QUICK_WORK)
        work -= verdicts[window].work
    if (
        not (are_many and effort is Effort.BRIEF)
        and sum(verdict.needs for verdict in verdicts.values()) <= work
    ):
        for window in (window for window in windows if verdicts[window].needs):
            verdicts[window] = verdict_on(window, work, all_or_nothing=True)
            work -= verdicts[window].work
            if verdicts[window].needs:
                break
    return verdicts
