"""What a row of true T gates or IFs keeps of its draws, whose shots share their branches and so a rate."""

from collections import Counter

import sinter

from hgp_stim.errors import InputError
from hgp_stim.numerics.intervals import ClusterSums

#: The key of the metadata that marks such a row.
BRANCHING = "branching"
DRAWS = "draws"
# In `custom_counts`, the fields of `ClusterSums`. Being sums, they survive resuming and `sinter combine`.
_KEYS = (DRAWS, "draw_shots", "draw_errors", "draw_shots_squared", "draw_products", "draw_errors_squared")


def is_branching(metadata: object) -> bool:
    return isinstance(metadata, dict) and metadata.get(BRANCHING) is True and "t_as_s" in metadata


def draw_counts(shots: int, errors: int) -> Counter[str]:
    """The `custom_counts` of one draw."""
    return +Counter(dict(zip(_KEYS, ClusterSums.of([(shots, errors)]), strict=True)))


def draw_sums(stats: sinter.TaskStats) -> ClusterSums:
    """InputError unless they cover all of the row's shots."""
    sums = ClusterSums(*(stats.custom_counts[key] for key in _KEYS))
    if (sums.shots, sums.hits) != (stats.shots, stats.errors):
        raise InputError(
            f"a task with branches has {stats.errors} errors in {stats.shots} shots, but its "
            f"custom_counts tell of {sums.hits} in {sums.shots}, so it has no interval; restore that column"
        )
    return sums
