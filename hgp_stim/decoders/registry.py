"""The decoders by name."""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import sinter

from hgp_stim.decoders.bposd.decoder import BpOsd
from hgp_stim.decoders.peers import LdpcBpOsd, RelayBp, Tesseract
from hgp_stim.decoders.reshape.decoder import ReShape
from hgp_stim.decoders.windows.decoder import BpOsdWindow
from hgp_stim.errors import InputError

# Decoders that need another package: the module, and the name to install it by.
_NEEDS = {
    "relay-bp": ("relay_bp", "relay-bp"),
    "tesseract": ("tesseract_decoder", "tesseract-decoder"),
    "pymatching": ("pymatching", "pymatching"),
    "pymatching-correlated": ("pymatching", "pymatching"),
    "fusion_blossom": ("fusion_blossom", "fusion-blossom"),
    "hypergraph_union_find": ("mwpf", "mwpf"),
    "mw_parity_factor": ("mwpf", "mwpf"),
}


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """Our decoders and the installed peers, for `custom_decoders=` in sinter.

    On sinter's command line: `--custom_decoders_module_function hgp_stim:sinter_decoders`.

    Returns:
        The decoders by name.

    >>> {"bposd", "bposd-thorough", "ldpc-bposd"} <= sinter_decoders().keys()
    True
    """
    decoders = {
        "bposd": BpOsd(),
        "bposd-thorough": BpOsd.thorough(),
        "bposd-window": BpOsdWindow(),
        "reshape": ReShape(),
        "ldpc-bposd": LdpcBpOsd(),
        "relay-bp": RelayBp(),
        "tesseract": Tesseract(),
    }
    return {name: decoder for name, decoder in decoders.items() if _installed(name)}


def resolve_decoder(name: str) -> sinter.Decoder:
    """The decoder of this name: one of `sinter_decoders()`, or one that is built into sinter.

    Args:
        name: Such as `bposd` or `pymatching`.

    Returns:
        The decoder, at its default settings.

    Raises:
        InputError: There is none of that name, or its package is not installed.

    >>> resolve_decoder("bposd")
    BpOsd(...)
    >>> resolve_decoder("bp-osd")
    Traceback (most recent call last):
    hgp_stim.errors.InputError: there is no decoder 'bp-osd'; choose from bposd, ...
    """
    built_in = {key: decoder for key, decoder in sinter.BUILT_IN_DECODERS.items() if _installed(key)}
    known = sinter_decoders() | built_in
    if name in known:
        return known[name]
    choices = ", ".join(known)
    if name in _NEEDS:
        raise InputError(
            f"{name} is not installed; run `pip install {_NEEDS[name][1]}`, or choose from {choices}"
        )
    raise InputError(f"there is no decoder {name!r}; choose from {choices}")


def find_decoder(name: str, custom_decoders: Mapping[str, Any] | None = None) -> Any:
    """The `sinter.Decoder` or `sinter.Sampler` of this name: the caller's, sinter's or ours.

    Raises `InputError` if there is none, or if its package is not installed.

    >>> type(find_decoder("perfectionist")).__name__, find_decoder("bposd", {"bposd": "mine"})
    ('PerfectionistSampler', 'mine')
    """
    if custom_decoders and name in custom_decoders:
        return custom_decoders[name]
    if name in sinter.BUILT_IN_SAMPLERS and _installed(name):
        return sinter.BUILT_IN_SAMPLERS[name]
    return resolve_decoder(name)


def _installed(name: str) -> bool:
    return name not in _NEEDS or find_spec(_NEEDS[name][0]) is not None
