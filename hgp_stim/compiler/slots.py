"""Which logical qubits of a helper block take which products, so that the layer needs few waves."""

from collections import Counter
from collections.abc import Sequence

from hgp_stim.gadgets.bundles import Bundle, bundle_of
from hgp_stim.gadgets.steps import Line


def assign_slots(
    needs: Sequence[Sequence[Sequence[Line]]], slots: Sequence[Sequence[Line]]
) -> list[Sequence[Line]]:
    """For each need, a slot of as many helper lines as it has products, each of which is a list of lines.

    Each takes the free slot that leaves the busiest bundle with the fewest tiles, and then the lightest.
    """
    free = {at: [bundle_of(line) for line in slot] for at, slot in enumerate(slots)}
    weights = [sum(len(line.qubits) for line in slot) for slot in slots]
    tiles: set[tuple[Bundle, Bundle]] = set()
    load: Counter[Bundle] = Counter()
    chosen = []
    for need in needs:
        wanted = [{bundle_of(line) for line in product} for product in need]
        options: dict[tuple[Bundle, ...], tuple[tuple[int, int], set[tuple[Bundle, Bundle]]]] = {}
        fitting = [at for at in free if len(free[at]) == len(need)]
        for targets in map(free.__getitem__, fitting):
            if tuple(targets) not in options:
                pairs = zip(wanted, targets, strict=True)
                new = {(s, target) for sources, target in pairs for s in sources} - tiles
                added = Counter(bundle for tile in new for bundle in tile)
                options[tuple(targets)] = (
                    (max((load[b] + n for b, n in added.items()), default=0), len(new)),
                    new,
                )
        best = min(fitting, key=lambda at: (options[tuple(free[at])][0], weights[at]))
        new = options[tuple(free.pop(best))][1]
        tiles |= new
        load.update(bundle for tile in new for bundle in tile)
        chosen.append(slots[best])
    return chosen
