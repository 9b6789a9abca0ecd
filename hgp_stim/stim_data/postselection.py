"""Logical detectors: observables that discard a shot, where the others fail it."""

import re

import stim

POSTSELECT_TAG = "postselect"
_TAGGED = re.compile(r"^ *(?:OBSERVABLE_INCLUDE|logical_observable)\[([^\]]*)\](?:\(| L)(\d+)", re.M)


def is_postselected(tag: str) -> bool:
    """Whether an observable with this tag or label is a logical detector.

    >>> is_postselected("postselect 0"), is_postselected("postselected"), is_postselected("Z0")
    (True, True, False)
    """
    return tag.startswith(POSTSELECT_TAG)


def observable_tags(source: stim.Circuit | stim.DetectorErrorModel) -> dict[int, str]:
    """The tag of each observable that has one; of several, the last, unless an earlier one postselects.

    >>> observable_tags(stim.DetectorErrorModel("logical_observable[Z0] L1"))
    {1: 'Z0'}
    """
    found = sorted(_TAGGED.findall(str(source)), key=lambda pair: is_postselected(pair[0]))
    return {int(index): tag for tag, index in found}


def postselected_observables(source: stim.Circuit | stim.DetectorErrorModel) -> list[int]:
    """The logical detectors: observables whose tag starts with `postselect`.

    >>> postselected_observables(stim.Circuit("M 0\\nOBSERVABLE_INCLUDE[postselect 0](2) rec[-1]"))
    [2]
    """
    return sorted(index for index, tag in observable_tags(source).items() if is_postselected(tag))
