import numpy as np
import pytest

from hgp_stim.numerics.hashing import FREE, build_filter, build_slots, first_slot, may_hold, next_slot


@pytest.mark.parametrize("kind", [np.int64, np.uint64])
def test_every_key_is_found_in_order_and_most_others_are_filtered_out(kind):
    drawn = np.random.PCG64(5).random_raw(2300).view(kind)
    keys, others = np.concatenate([drawn[:300], drawn[:40]]), drawn[300:]
    slots, words = build_slots(keys), build_filter(keys)
    for key in keys:
        slot, met = first_slot(slots, key), []
        while slots[slot] != FREE:
            met += [slots[slot]] * int(keys[slots[slot]] == key)
            slot = next_slot(slots, slot)
        assert may_hold(words, key) and met == np.flatnonzero(keys == key).tolist()
    assert sum(may_hold(words, key) for key in others) < 0.03 * len(others)
