import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture
def matrices():
    """The folder of published seed matrices, which the repository does not hold."""
    beside_checkout = (file.parent for file in ROOT.parent.glob("*/matrices/mkmn_16_4_6.txt"))
    folder = os.environ.get("HGP_STIM_MATRICES") or next(beside_checkout, None)
    if folder is None or not Path(folder).is_dir():
        pytest.skip("set HGP_STIM_MATRICES to a folder of the published seed matrices")
    return Path(folder)
