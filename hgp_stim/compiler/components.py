"""Operations that share no block can be compiled apart, and run at once."""

from collections.abc import Sequence


def components(touched: Sequence[set[int]]) -> list[tuple[list[int], list[int]]]:
    """For each connected set of blocks, those blocks and the positions of the operations on them.

    >>> components([{0}, {2, 1}, {0, 3}])
    [([0, 3], [0, 2]), ([1, 2], [1])]
    """
    group_of: dict[int, set[int]] = {}
    for blocks in touched:
        if not blocks <= group_of.get(min(blocks), set()):
            joined = blocks.union(*(group_of.get(block, ()) for block in blocks))
            group_of.update(dict.fromkeys(joined, joined))
    members: dict[int, tuple[list[int], list[int]]] = {}
    for at, blocks in enumerate(touched):
        group = group_of[min(blocks)]
        if id(group) not in members:
            members[id(group)] = sorted(group), []
        members[id(group)][1].append(at)
    return list(members.values())
