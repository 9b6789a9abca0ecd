"""Logical detectors: observables that discard a shot, where the others fail it."""

import re

import stim

POSTSELECT_TAG = "postselect"
_TAGGED = re.compile(
    rf"^ *(?:OBSERVABLE_INCLUDE|logical_observable)\[{POSTSELECT_TAG}[^\]]*\](?:\(| L)(\d+)", re.M
)


def postselected_observables(source: stim.Circuit | stim.DetectorErrorModel) -> list[int]:
    """The logical detectors: observables whose tag starts with `postselect`.

    >>> postselected_observables(stim.Circuit("M 0\\nOBSERVABLE_INCLUDE[postselect 0](2) rec[-1]"))
    [2]
    """
    return sorted({int(index) for index in _TAGGED.findall(str(source))})
