import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def test_the_example_circuits_are_what_the_code_generates(tmp_path):
    subprocess.run([sys.executable, "-m", "scripts.examples.circuits", tmp_path], cwd=ROOT, check=True)
    fresh, kept = (
        {file.name: file.read_bytes() for file in folder.iterdir()}
        for folder in (tmp_path, ROOT / "circuits")
    )
    stale = sorted(name for name in fresh.keys() | kept.keys() if fresh.get(name) != kept.get(name))
    assert stale == [], "run `make circuits`"
    assert sum(map(len, kept.values())) < 2_000_000
