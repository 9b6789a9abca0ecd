"""Running another checkout of the package beside this one."""

import os
import subprocess
import sys
from pathlib import Path

#: The checkout to compare with, if one is named.
RELEASED = Path(folder) if (folder := os.environ.get("HGP_STIM_RELEASED")) else None


def start(checkout: Path, worker: str) -> subprocess.Popen:
    """A process that runs the Python text `worker`, and imports hgp_stim from `checkout`."""
    if not (checkout / "hgp_stim").is_dir():
        raise SystemExit(f"{checkout} holds no hgp_stim")
    command, pipe = [sys.executable, "-c", worker], subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    return subprocess.Popen(command, cwd=checkout, env=environment, stdin=pipe, stdout=pipe)
