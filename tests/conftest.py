import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture
def matrices():
    """The folder of published seed matrices, which the repository does not hold."""
    folder = Path(os.environ.get("HGP_STIM_MATRICES", ROOT.parent / "shared" / "matrices"))
    if not folder.is_dir():
        pytest.skip("set HGP_STIM_MATRICES to a folder of the published seed matrices")
    return folder
