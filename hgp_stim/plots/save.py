"""Saving a figure: whole or not at all, and the same bytes every time."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hgp_stim.errors import InputError
from hgp_stim.output import write_atomically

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
    """Write `figure` as PNG, SVG or PDF, by the suffix of `path`, atomically and reproducibly.

    >>> import tempfile
    >>> from matplotlib.figure import Figure
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_figure(Figure(), f"{folder}/empty.pdf")
    ...     Path(folder, "empty.pdf").read_bytes()[:4]
    b'%PDF'
    """
    import matplotlib

    kind = figure_format(path)
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "hgp_stim"}):
        figure.savefig(image, format=kind, dpi=dpi, bbox_inches="tight", metadata=_FIXED_METADATA[kind])
    write_atomically(path, image.getvalue())
