import os
import shlex
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
ROOT = Path(__file__).resolve().parent.parent


def published(kind, sample):
    """A folder of other people's files, which the repository does not hold."""
    variable = f"HGP_STIM_{kind.upper()}"
    beside_checkout = (file.parent for file in ROOT.parent.glob(f"*/{kind}/{sample}"))
    folder = os.environ.get(variable) or next(beside_checkout, None)
    if folder is None or not Path(folder).is_dir():
        pytest.skip(f"set {variable} to a folder of the published {kind}")
    return Path(folder)


@pytest.fixture
def matrices():
    return published("matrices", "mkmn_16_4_6.txt")


@pytest.fixture
def published_circuits():
    return published("circuits", "bb72_si1000_X_p0.001.stim.gz")


@pytest.fixture
def published_programs():
    return published("programs", "teleport_n3.qasm")


@pytest.fixture
def cases():
    """Small inputs that once gave a wrong answer."""
    return ROOT / "tests" / "cases"


@pytest.fixture
def command(capsys):
    """Runs a command line, and gives its exit code, its output and its messages."""
    from hgp_stim.cli.main import main

    def run(line, *more):
        status = main([*shlex.split(line), *map(str, more)])
        return status, *capsys.readouterr()

    return run
