"""Saving a figure: whole or not at all, and the same bytes every time."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hgp_stim.disk.output import write_atomically
from hgp_stim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# None removes the entries that would differ from one run or installation to the next.
_FIXED_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def figure_format(path: str | Path) -> str:
    """The image format that `path` asks for; call it early to refuse a bad name before any work.

    >>> figure_format("rates.PDF")
    'pdf'
    """
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FIXED_METADATA:
        raise InputError(f"cannot tell an image format from {path}: end the name in .png, .svg or .pdf")
    return suffix


def save_figure(figure: Figure, path: str | Path, dpi: float = 150) -> None:
    """Write a figure whole or not at all, with the same bytes every time.

    Args:
        figure: A matplotlib figure.
        path: A name that ends in .png, .svg or .pdf.
        dpi: Dots an inch.

    Raises:
        InputError: The name has another ending.

    >>> from pathlib import Path
    >>> import hgp_stim
    >>> save_figure(hgp_stim.draw_code(hgp_stim.load_code("surface-2")), "code.pdf")
    >>> Path("code.pdf").read_bytes()[:4]
    b'%PDF'
    """
    import matplotlib

    kind = figure_format(path)
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "hgp_stim"}):
        figure.savefig(image, format=kind, dpi=dpi, bbox_inches="tight", metadata=_FIXED_METADATA[kind])
    write_atomically(path, image.getvalue())
